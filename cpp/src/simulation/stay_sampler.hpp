#pragma once

#include <vector>

#include "model/problem.hpp"
#include "simulation/random.hpp"

namespace lossq::detail {

/// Draws from one law, whatever the time.
class LawSampler {
public:
    /// Only `with_remainders` can it draw what is left of a stay.
    LawSampler(const StayLaw& law, bool with_remainders);

    double whole(Random& random) const;
    /// What is left of a stay that is met at a random moment.
    double equilibrium(Random& random) const;
    /// What is left after `elapsed` of the stay whose survival is `tail`.
    double after(double elapsed, double tail) const;

private:
    const StayLaw& law_;
    std::vector<StayLaw::Part> parts_;  // phase-type parts become tables
    Panels survival_;
    std::vector<double> area_to_end_of_panel_;
};

/// Draws the stays of one stream.
class StaySampler {
public:
    explicit StaySampler(const Problem::Stream& stream);

    /// The stay of one who is admitted at `time`.
    double whole(double time, Random& random) const { return admitted_at(time).whole(random); }

    /// What is left of the stay of the `customer`-th of those present at time zero.
    double remaining(std::size_t customer, Random& random) const;

private:
    const LawSampler& admitted_at(double time) const {
        return laws_[part_index_ ? static_cast<std::size_t>(part_index_->at(time)) : 0];
    }

    const Curve* part_index_;
    std::vector<LawSampler> laws_;  // of each part; then the pooled one, if it is needed
    const std::vector<double>& elapsed_;
    std::vector<double> survival_at_elapsed_;
};

}  // namespace lossq::detail
