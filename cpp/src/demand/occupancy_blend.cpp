#include "demand/occupancy_blend.hpp"

#include <algorithm>
#include <utility>

#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq::detail {

OccupancyBlend::OccupancyBlend(const Problem& problem)
    : pools_(problem.pools.size()), level_(problem.times.size() * pools_), blend_(level_.size()) {}

void OccupancyBlend::resize(Distribution& distribution, std::int64_t first, std::int64_t end) {
    values_held_ += static_cast<double>(end - first - (distribution.end() - distribution.first));
    if (values_held_ > limits::distribution_values)
        check_limit(values_held_, limits::distribution_values,
                    "probabilities to blend over the levels of demand", "use a larger step");
    distribution = {first, std::vector<double>(static_cast<std::size_t>(end - first))};
}

OccupancyObserver OccupancyBlend::observer() {
    return [this](const Occupancy& seen) {
        Distribution& kept = level_[seen.time_index * pools_ + seen.station];
        resize(kept, seen.first, seen.first + static_cast<std::int64_t>(seen.count));
        std::copy_n(seen.probability, seen.count, kept.probability.begin());
    };
}

void OccupancyBlend::end_level(double weight) {
    for (std::size_t i = 0; i < blend_.size(); ++i) {
        const Distribution earlier = blend_[i];
        const Distribution& level = level_[i];
        const Distribution& other = earlier.probability.empty() ? level : earlier;
        Distribution& sum = blend_[i];
        resize(sum, std::min(level.first, other.first), std::max(level.end(), other.end()));
        for (const auto& [part, scale] : {std::pair{&earlier, 1.0}, std::pair{&level, weight}})
            for (std::size_t n = 0; n < part->probability.size(); ++n)
                sum.probability[static_cast<std::size_t>(part->first - sum.first) + n] +=
                    scale * part->probability[n];
        resize(level_[i], 0, 0);
    }
}

void OccupancyBlend::report(const OccupancyObserver& observer) const {
    for (std::size_t i = 0; i < blend_.size(); ++i) {
        const std::vector<double>& probability = blend_[i].probability;
        observer({i / pools_, i % pools_, blend_[i].first, probability.data(), probability.size()});
    }
}

}  // namespace lossq::detail
