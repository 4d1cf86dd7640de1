#pragma once

#include <vector>

#include "model/problem.hpp"
#include "simulation/random.hpp"

namespace lossq::detail {

/// Draws the stays of one stream.
class StaySampler {
public:
    explicit StaySampler(const Problem::Stream& stream);

    double whole(Random& random) const;

    /// What is left of the stay of the `customer`-th of those present at time zero.
    double remaining(std::size_t customer, Random& random) const;

private:
    double equilibrium(Random& random) const;
    double after(double elapsed, double tail) const;

    const StayLaw& law_;
    const std::vector<double>& elapsed_;
    std::vector<StayLaw::Part> parts_;  // phase-type parts become tables

    // Only for an occupied start.
    Panels survival_;
    std::vector<double> area_to_end_of_panel_, survival_at_elapsed_;
};

}  // namespace lossq::detail
