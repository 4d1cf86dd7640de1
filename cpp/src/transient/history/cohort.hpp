#pragma once

#include <memory>
#include <vector>

#include "model/problem.hpp"
#include "transient/history/stay_kernel.hpp"

namespace lossq::detail {

/// The customers of one stream who are present at time zero, as they leave.
class Cohort {
public:
    /// Nobody.
    Cohort() = default;
    /// Only a count, who stand for steady admissions before time zero.
    Cohort(double count, double mean_stay, std::shared_ptr<const StayKernel> kernel);
    /// Those of `stream`, by the time that each has spent.
    Cohort(const Problem::Stream& stream, const Span& span, double tolerance, Pacer& pacer);

    Presence at(double time, double nudge) const;

    /// The times at which its departure rate jumps.
    const std::vector<double>& jumps() const { return jumps_; }

private:
    void fit_gradual_departures(const StayLaw& law, const Atoms& groups, const Span& span,
                                double tolerance, Pacer& pacer);
    void ramp_sudden_departures(const StayLaw& law, const Atoms& groups, const Span& span,
                                double negligible);

    double count_ = 0, implied_rate_ = 0;
    std::shared_ptr<const StayKernel> kernel_;
    std::vector<Panels> remaining_;  // their sum is the number still there
    std::vector<double> jumps_;
};

}  // namespace lossq::detail
