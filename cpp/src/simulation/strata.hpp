#pragma once

#include <cstdint>
#include <lossq/model.hpp>
#include <vector>

namespace lossq::detail {

/// Shares the replications out among the levels of demand. Each level is estimated on its own and
/// then given its true weight, so the luck of which levels came up adds no noise.
class Strata {
public:
    struct Level {
        double factor, weight;
    };

    explicit Strata(const Levels& demand);

    /// Those with any weight, the heaviest first.
    const std::vector<Level>& levels() const { return levels_; }
    /// Depends on nothing but the number, so that replications can be run in parts.
    std::size_t level_of(std::uint64_t replication) const;
    /// Over the replications, which is not the mean over time.
    double mean_factor() const { return mean_factor_; }

private:
    std::vector<Level> levels_;
    std::vector<double> share_through_;
    double mean_factor_ = 0;
};

}  // namespace lossq::detail
