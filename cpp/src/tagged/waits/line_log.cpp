#include "tagged/waits/line_log.hpp"

#include <algorithm>

#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq::detail {

void LineLog::keep(double time, std::size_t order) {
    if (!times_.empty() && time < times_.back())
        times_.clear(), orders_.clear(), entries_.clear(), places_.clear();
    times_.push_back(time), orders_.push_back(order);
    for (std::size_t c = 0; c < view_.sights.size(); ++c) {
        const Places& places = view_.places[c];
        entries_.push_back({view_.sights[c], places.first, places_.size(), places.all.size()});
        places_.insert(places_.end(), places.all.begin(), places.all.end());
    }
    if (const auto count = static_cast<double>(places_.size()); count > limits::chain_band_values)
        check_limit(count, limits::chain_band_values, "chances of each place in line",
                    "shorten the horizon, or simulate");
}

void LineLog::close() {
    if (orders_.back() > 0) keep(times_.back(), 0);
}

LineLog::Moment LineLog::find(double time) const {
    const auto after = std::upper_bound(times_.begin(), times_.end() - 1, time + time_fuzz(time));
    return {time, static_cast<std::size_t>(after - times_.begin())};
}

NodeWeights LineLog::weights_at(const Moment& moment) const {
    const std::size_t order = orders_[moment.node];
    if (order == 0) return {1};
    NodeWeights times{};
    for (std::size_t back = 0; back <= order; ++back) times[back] = times_[moment.node - back];
    return Interpolant(times.data(), order + 1).at(std::clamp(moment.time, times[1], times[0]));
}

Sight LineLog::sight(std::size_t c, const Moment& moment) const {
    const NodeWeights weights = weights_at(moment);
    Sight sum;
    for (std::size_t back = 0; back <= orders_[moment.node]; ++back)
        sum.add(weights[back], entries_[(moment.node - back) * view_.sights.size() + c].sight);
    return sum;
}

void LineLog::places(std::size_t c, const Moment& moment, Places& places) const {
    const auto entry = [&](std::size_t back) -> const Entry& {
        return entries_[(moment.node - back) * view_.sights.size() + c];
    };
    const std::size_t nodes = orders_[moment.node] + 1;
    std::int64_t first = INT64_MAX, end = 0;
    for (std::size_t back = 0; back < nodes; ++back)
        if (const Entry& own = entry(back); own.count > 0)
            first = std::min(first, own.first),
            end = std::max(end, own.first + static_cast<std::int64_t>(own.count));
    places.first = std::min(first, end);
    places.all.assign(static_cast<std::size_t>(end - places.first), Place{});
    const NodeWeights weights = weights_at(moment);
    for (std::size_t back = 0; back < nodes; ++back)
        for (std::size_t i = 0; i < entry(back).count; ++i) {
            Place& place = places.all[static_cast<std::size_t>(entry(back).first - first) + i];
            place = place + places_[entry(back).begin + i] * weights[back];
        }
}

}  // namespace lossq::detail
