#include "exact/state_space.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/access.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq::detail {
namespace {

double count_station_states(const Station& station) {
    double capacity = 0, phases = 0;
    for (const CustomerClass& customers : station.classes) {
        capacity += static_cast<double>(customers.size() * customers.initial().count);
        phases += *Access::law(customers.service())->phase_count();
    }
    capacity = std::max(capacity, Access::curve(station.servers)->maximum());
    check_limit(phases, limits::phases, "phases at one station", "use method 'chain', or simulate");
    if (station.classes.size() == 1) {
        const double room = std::floor(capacity / static_cast<double>(station.classes[0].size()));
        double ways = 1;
        for (double phase = 1; phase <= phases; ++phase)
            ways = std::round(ways * (room + phase) / phase);
        return ways;
    }
    std::vector<double> ways(static_cast<std::size_t>(capacity) + 1, 1.0);
    for (const CustomerClass& customers : station.classes) {
        const auto size = static_cast<std::size_t>(customers.size());
        for (double left = *Access::law(customers.service())->phase_count(); left > 0; --left)
            for (std::size_t free = size; free < ways.size(); ++free)
                ways[free] += ways[free - size];
    }
    return ways.back();
}

}  // namespace

double count_states(const Model& model) {
    double count = 1;
    for (const Station& station : model.stations()) count *= count_station_states(station);
    return std::min(count, 1e300);
}

void StateSpace::add_slots(const Problem& problem, std::size_t site) {
    const Problem::Pool& station = problem.pools[site];
    for (std::size_t k = station.streams.front();
         k < station.streams.front() + station.streams.size(); ++k) {
        const PhaseLaw& law = laws_.emplace_back(problem.streams[k].stay->phases());
        const std::vector<double> leaving = law.leaving_rates(),
                                  time = law.time_in_phases(law.initial);
        // The fullest phase goes last, which makes the longest runs of likely states.
        std::vector<std::size_t> order(law.size());
        std::iota(order.begin(), order.end(), std::size_t{0});
        std::stable_sort(order.begin(), order.end(),
                         [&](std::size_t a, std::size_t b) { return time[a] < time[b]; });
        std::vector<std::size_t>& own = slots_of_.emplace_back(law.size());
        for (const std::size_t phase : order) {
            own[phase] = slots_.size();
            slots_.push_back({k, site, problem.streams[k].size, law.initial[phase],
                              law.exit_rate[phase], leaving[phase]});
        }
        moves_into_.resize(slots_.size());
        for (const PhaseLaw::Move& move : law.moves)
            moves_into_[own[move.to]].push_back({own[move.from], move.rate});
    }
    capacity_.push_back(std::max(problem.initially_busy(site),
                                 static_cast<std::int64_t>(station.servers->maximum())));
}

StateSpace::StateSpace(const Problem& problem) {
    for (std::size_t site = 0; site < problem.pools.size(); ++site) add_slots(problem, site);
    ways_.resize(slots_.size());
    for (std::size_t slot = slots_.size(); slot-- > 0;) {
        std::vector<std::uint32_t>& ways = ways_[slot];
        if (slot + 1 < slots_.size() && slots_[slot + 1].site == slots_[slot].site)
            ways = ways_[slot + 1];
        else
            ways.assign(static_cast<std::size_t>(capacity_[slots_[slot].site]) + 1,
                        static_cast<std::uint32_t>(size_));
        const auto size = static_cast<std::size_t>(slots_[slot].size);
        for (std::size_t free = size; free < ways.size(); ++free) ways[free] += ways[free - size];
        size_ = ways.back();
    }
}

std::size_t StateSpace::index(const State& state) const {
    std::size_t result = 0, free = 0;
    for (std::size_t slot = 0; slot < slots_.size(); ++slot) {
        if (slot == 0 || slots_[slot].site != slots_[slot - 1].site) free = ways_[slot].size() - 1;
        if (state.count[slot] == 0) continue;
        result += ways_[slot][free];
        free -= static_cast<std::size_t>(state.count[slot] * slots_[slot].size);
        result -= ways_[slot][free];
    }
    return result;
}

StateSpace::State StateSpace::state(std::size_t index) const {
    State result{std::vector<std::int64_t>(slots_.size()),
                 std::vector<std::int64_t>(capacity_.size())};
    for (std::size_t slot = 0; slot < slots_.size(); ++slot) {
        const std::vector<std::uint32_t>& ways = ways_[slot];
        const std::int64_t free = capacity_[slots_[slot].site] - result.used[slots_[slot].site];
        const std::size_t all = ways[static_cast<std::size_t>(free)];
        const auto least_free =
            std::lower_bound(ways.begin(), ways.end(), all - index) - ways.begin();
        const std::int64_t count = (free - least_free) / slots_[slot].size;
        index -= all - ways[static_cast<std::size_t>(free - count * slots_[slot].size)];
        add(result, slot, count);
    }
    return result;
}

void StateSpace::advance(State& state) const {
    for (std::size_t slot = slots_.size(); slot-- > 0;) {
        add(state, slot, 1);
        if (fits(state, slots_[slot].site)) return;
        add(state, slot, -state.count[slot]);
    }
}

}  // namespace lossq::detail
