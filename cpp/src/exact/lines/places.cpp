#include "exact/lines/places.hpp"

#include <set>

namespace lossq::detail {
namespace {

std::vector<std::size_t> streams_at(const Problem& whole, const std::vector<std::size_t>& pools) {
    std::set<std::size_t> streams;
    for (const std::size_t pool : pools)
        streams.insert(whole.pools[pool].streams.begin(), whole.pools[pool].streams.end());
    return {streams.begin(), streams.end()};
}

Problem pools_alone(const Problem& whole, const std::vector<std::size_t>& pools,
                    const std::vector<std::size_t>& streams) {
    Problem alone(whole.span, {0, whole.end()}, {});
    for (const std::size_t pool : pools)
        alone.pools.push_back({whole.pools[pool].name, whole.pools[pool].servers, {}});
    for (const std::size_t k : streams) {
        Problem::Stream& stream = alone.streams.emplace_back(whole.streams[k]);
        stream.arrivals = std::make_shared<const Curve>(Curve::constant(0));
        stream.sources = stream.destinations = stream.overflow_sources = stream.overflow = {};
        stream.needs.clear();
        for (std::size_t i = 0; i < pools.size(); ++i) {
            const std::int64_t servers = whole.streams[k].need(pools[i]);
            if (servers == 0) continue;
            stream.needs.push_back({i, servers});
            alone.pools[i].streams.push_back(alone.streams.size() - 1);
        }
    }
    return alone;
}

}  // namespace

Places::Places(const Problem& whole, const LineSpace& whole_space, std::size_t line,
               double max_states)
    : line_(line),
      streams_(streams_at(whole, whole_space.lines()[line].line().pools)),
      problem_(pools_alone(whole, whole_space.lines()[line].line().pools, streams_)),
      service_(problem_, max_states),
      space_(problem_, service_, max_states),
      whole_slots_(service_.slots().size()),
      scratch_{service_.state(0), {Order{}}} {
    for (std::size_t k = 0; k < streams_.size(); ++k)
        for (std::size_t phase = 0; phase < service_.slots_of(k).size(); ++phase)
            whole_slots_[service_.slots_of(k)[phase]] =
                whole_space.service().slots_of(streams_[k])[phase];
}

std::size_t Places::of(const LineSpace::State& whole) const {
    for (std::size_t slot = 0; slot < whole_slots_.size(); ++slot)
        service_.add(scratch_.service, slot,
                     whole.service.count[whole_slots_[slot]] - scratch_.service.count[slot]);
    scratch_.orders[0] = whole.orders[line_];
    return space_.index(scratch_);
}

}  // namespace lossq::detail
