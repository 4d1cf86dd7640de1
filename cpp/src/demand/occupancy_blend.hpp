#pragma once

#include <cstdint>
#include <lossq/callbacks.hpp>
#include <vector>

#include "model/problem.hpp"

namespace lossq::detail {

/// The distributions of the levels of demand, weighed by time.
class OccupancyBlend {
public:
    explicit OccupancyBlend(const Problem& problem);

    /// The observer for the run of one level. It must not outlive this.
    OccupancyObserver observer();
    /// Adds what that run left.
    void end_level(double weight);
    void report(const OccupancyObserver& observer) const;

private:
    struct Distribution {
        std::int64_t first = 0;
        std::vector<double> probability;

        std::int64_t end() const { return first + static_cast<std::int64_t>(probability.size()); }
    };

    void resize(Distribution& distribution, std::int64_t first, std::int64_t end);

    std::size_t pools_;
    std::vector<Distribution> level_, blend_;  // times by pools
    double values_held_ = 0;
};

}  // namespace lossq::detail
