#include "exact/generator.hpp"

#include <algorithm>
#include <utility>

namespace lossq::detail {

Generator::Generator(const Problem& problem, const StateSpace& space,
                     std::vector<std::int64_t> servers, Pacer& pacer)
    : problem_(problem),
      space_(space),
      servers_(std::move(servers)),
      service_rate_((space.size() + 3) / 4),
      measures_(problem.streams.size()) {
    for (Measures& measures : measures_) {
        measures.full = measures.busy = measures.leaving = std::vector<double>(4 * block_count());
        if (problem.has_routing) measures.routed_loss = measures.full;
    }
    StateSpace::State state = space.state(0);
    for (std::size_t index = 0; index < space.size(); ++index, space.advance(state)) {
        add_own_terms(state, index);
        add_inflows(state, index);
        add_departures_into(state, index);
        if (index % 4 == 3 || index + 1 == space.size()) matrix_.end_block();
        pacer.pulse(100.0 * static_cast<double>(space.slots().size()));
    }
    matrix_.finish();
}

bool Generator::admits(const StateSpace::State& state, std::size_t k, std::int64_t freed) const {
    const Problem::Stream& stream = problem_.streams[k];
    return state.used[stream.needs[0].pool] - freed + stream.size <= servers_[stream.needs[0].pool];
}

void Generator::add_own_terms(const StateSpace::State& state, std::size_t index) {
    double service = 0;
    for (std::size_t s = 0; s < state.count.size(); ++s) {
        const StateSpace::Slot& slot = space_.slots()[s];
        const auto count = static_cast<double>(state.count[s]);
        service += count * slot.leaving_rate;
        measures_[slot.stream].busy[index] += count * static_cast<double>(slot.size);
        measures_[slot.stream].leaving[index] += count * slot.exit_rate;
    }
    matrix_.add(index, index, BlockMatrix::fixed, -service);
    service_rate_[index / 4] = std::max(service_rate_[index / 4], service);
    for (std::size_t k = 0; k < measures_.size(); ++k) {
        const Problem::Stream& stream = problem_.streams[k];
        measures_[k].full[index] = !admits(state, k);
        if (stream.arrivals->maximum() > 0) matrix_.add(index, index, k, -1.0 * admits(state, k));
        // One who returns at once to the same station has just freed a server there.
        for (const Problem::Link& source : stream.sources)
            if (!admits(state, k, source.stream == k))
                measures_[k].routed_loss[index] +=
                    source.probability * measures_[source.stream].leaving[index];
    }
}

/// The moves that end with one more customer in some slot: arrivals, phase changes and transfers.
void Generator::add_inflows(StateSpace::State& state, std::size_t index) {
    const auto add_from_slot = [&](std::size_t from, double rate) {
        space_.add(state, from, 1);
        if (rate > 0 && space_.fits(state, space_.slots()[from].site))
            matrix_.add(index, space_.index(state), BlockMatrix::fixed,
                        static_cast<double>(state.count[from]) * rate);
        space_.add(state, from, -1);
    };
    for (std::size_t to = 0; to < state.count.size(); ++to) {
        if (state.count[to] == 0) continue;
        const StateSpace::Slot& slot = space_.slots()[to];
        const Problem::Stream& stream = problem_.streams[slot.stream];
        space_.add(state, to, -1);
        for (const StateSpace::Move& move : space_.moves_into(to))
            add_from_slot(move.from, move.rate);
        if (slot.entry > 0 && admits(state, slot.stream)) {
            if (stream.arrivals->maximum() > 0)
                matrix_.add(index, space_.index(state), slot.stream, slot.entry);
            for (const Problem::Link& source : stream.sources)
                for (const std::size_t from : space_.slots_of(source.stream))
                    add_from_slot(from,
                                  space_.slots()[from].exit_rate * source.probability * slot.entry);
        }
        space_.add(state, to, 1);
    }
}

/// The moves in which a customer leaves the system, by choice or because the next station is full.
void Generator::add_departures_into(StateSpace::State& state, std::size_t index) {
    for (std::size_t from = 0; from < state.count.size(); ++from) {
        const StateSpace::Slot& slot = space_.slots()[from];
        if (slot.exit_rate == 0) continue;
        double gone = 1;
        for (const Problem::Link& destination : problem_.streams[slot.stream].destinations)
            if (admits(state, destination.stream)) gone -= destination.probability;
        space_.add(state, from, 1);
        if (gone > 0 && space_.fits(state, slot.site))
            matrix_.add(index, space_.index(state), BlockMatrix::fixed,
                        static_cast<double>(state.count[from]) * slot.exit_rate * gone);
        space_.add(state, from, -1);
    }
}

}  // namespace lossq::detail
