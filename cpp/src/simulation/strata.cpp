#include "simulation/strata.hpp"

#include <algorithm>

#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// The share of replications that is spread evenly over the levels, and not by weight. More helps
/// a rare surge, which may hold most of the losses, and costs the common levels.
constexpr double evenly_spread = 0.4;

}  // namespace

Strata::Strata(const Levels& demand) {
    const double total = sum_of(demand.weights());
    for (std::size_t i = 0; i < demand.factors().size(); ++i)
        if (demand.weights()[i] > 0)
            levels_.push_back({demand.factors()[i], demand.weights()[i] / total});
    std::stable_sort(levels_.begin(), levels_.end(),
                     [](const Level& a, const Level& b) { return a.weight > b.weight; });
    double through = 0;
    for (const Level& level : levels_) {
        const double part = evenly_spread / static_cast<double>(levels_.size()) +
                            (1 - evenly_spread) * level.weight;
        share_through_.push_back(through += part);
        mean_factor_ += part * level.factor;
    }
}

std::size_t Strata::level_of(std::uint64_t replication) const {
    // Two of each come first, which a standard error needs.
    if (replication < 2 * levels_.size()) return replication % levels_.size();
    // Multiples of the golden ratio fill the unit interval evenly, wherever they stop.
    const double place = static_cast<double>(replication * 0x9e3779b97f4a7c15 >> 11) * 0x1p-53;
    return static_cast<std::size_t>(
        std::upper_bound(share_through_.begin(), share_through_.end() - 1, place) -
        share_through_.begin());
}

}  // namespace lossq::detail
