#pragma once

#include <vector>

#include "model/problem.hpp"
#include "transient/history/admissions.hpp"

namespace lossq::detail {

/// The customers of one stream who are present at time zero, as they leave.
class Cohort {
public:
    Cohort(const Problem::Stream& stream, const StayKernel& kernel, const Span& span,
           double tolerance, Pacer& pacer);

    Presence at(double time, double nudge) const;

    /// The steady admission rate before time zero that the cohort stands for, if it is a count.
    double implied_rate() const { return implied_rate_; }

    /// The times at which its departure rate jumps.
    const std::vector<double>& jumps() const { return jumps_; }

private:
    void fit_gradual_departures(const StayLaw& law, const Atoms& groups, const Span& span,
                                double tolerance, Pacer& pacer);
    void ramp_sudden_departures(const StayLaw& law, const Atoms& groups, const Span& span,
                                double negligible);

    const StayKernel& kernel_;
    double count_, implied_rate_ = 0;
    Panels gradual_, sudden_;
    std::vector<double> jumps_;
};

}  // namespace lossq::detail
