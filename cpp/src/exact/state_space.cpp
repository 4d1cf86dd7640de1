#include "exact/state_space.hpp"

#include <algorithm>
#include <numeric>

#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq::detail {

StateSpace::StateSpace(const Problem& problem, double max_states) {
    for (const Problem::Stream& stream : problem.streams) phases_.emplace_back(stream);
    for (std::size_t pool = 0; pool < problem.pools.size(); ++pool) {
        double phases = 0;
        for (const std::size_t k : problem.pools[pool].streams)
            phases += static_cast<double>(phases_[k].all().size());
        check_limit(phases, limits::phases, "phases at one station",
                    "use method 'chain', or simulate");
        capacity_.push_back(
            std::max(problem.initially_busy(pool),
                     static_cast<std::int64_t>(problem.pools[pool].servers->maximum())));
    }
    for (const Problem::Stream& stream : problem.streams) add_slots(stream);
    numbering_ = Numbering(needs_, capacity_, max_states);
}

void StateSpace::add_slots(const Problem::Stream& stream) {
    const std::size_t k = slots_of_.size();
    const PhaseLaw law = phases_[k].entered_as(*stream.stay);
    const std::vector<double> leaving = law.leaving_rates(), time = law.time_in_phases(law.initial);
    // The fullest phase goes last, which makes the longest runs of likely states.
    std::vector<std::size_t> order(law.size());
    std::iota(order.begin(), order.end(), std::size_t{0});
    std::stable_sort(order.begin(), order.end(),
                     [&](std::size_t a, std::size_t b) { return time[a] < time[b]; });
    std::vector<std::size_t>& own = slots_of_.emplace_back(law.size());
    for (const std::size_t phase : order) {
        own[phase] = slots_.size();
        slots_.push_back({k, law.exit_rate[phase], leaving[phase]});
        needs_.push_back(stream.needs);
    }
    moves_into_.resize(slots_.size());
    for (const PhaseLaw::Move& move : law.moves)
        moves_into_[own[move.to]].push_back({own[move.from], move.rate});
}

StateSpace::State StateSpace::state(std::size_t index) const {
    State result{std::vector<std::int64_t>(slots_.size()),
                 std::vector<std::int64_t>(capacity_.size())};
    const std::vector<std::int64_t> counts = numbering_.counts(index);
    for (std::size_t slot = 0; slot < slots_.size(); ++slot) add(result, slot, counts[slot]);
    return result;
}

void StateSpace::advance(State& state) const {
    for (std::size_t slot = slots_.size(); slot-- > 0;) {
        add(state, slot, 1);
        if (fits(state, slot)) return;
        add(state, slot, -state.count[slot]);
    }
}

}  // namespace lossq::detail
