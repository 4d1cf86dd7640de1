#include "exact/generator.hpp"

#include <algorithm>
#include <utility>

namespace lossq::detail {

Generator::Generator(const Problem& problem, const StateSpace& space, const Lines* lines,
                     const Overflows& overflows, Regime regime, Pacer& pacer)
    : problem_(problem),
      space_(space),
      overflows_(overflows),
      regime_(std::move(regime)),
      entry_(space.slots().size()),
      service_rate_(((lines ? lines->space.size() : space.size()) + 3) / 4),
      measures_(problem.streams.size()),
      placed_(measures_.size()),
      reaching_(measures_.size()) {
    for (std::size_t k = 0; k < measures_.size(); ++k) {
        const std::vector<double> entry = space.phases(k).entered_as(*regime_.stays[k]).initial;
        for (std::size_t phase = 0; phase < entry.size(); ++phase)
            entry_[space.slots_of(k)[phase]] = entry[phase];
        Measures& own = measures_[k];
        own.full = own.present = own.leaving = std::vector<double>(4 * block_count());
        if (!overflows.feeders[k].empty()) own.routed_loss = own.full;
        for (const std::size_t tried : overflows.upstream[k])
            if (tried != k && problem.streams[tried].arrivals->maximum() > 0)
                own.overflow_refusals.push_back({tried, own.full});
    }
    lines ? add_moves_with_lines(*lines, pacer) : add_moves(pacer);
    matrix_.finish();
}

void Generator::add_moves(Pacer& pacer) {
    State state = space_.state(0);
    for (std::size_t index = 0; index < space_.size(); ++index, space_.advance(state)) {
        add_own_terms(state, index);
        if (problem_.has_routing) add_refusals(state, index);
        add_inflows(state, index);
        add_departures_into(state, index);
        if (index % 4 == 3 || index + 1 == space_.size()) matrix_.end_block();
        pacer.pulse(100.0 * static_cast<double>(space_.slots().size()));
    }
}

void Generator::follow_refusals_to(const State& state, std::size_t k) {
    const std::vector<std::size_t>& upstream = overflows_.upstream[k];
    for (const std::size_t tried : upstream) reaching_[tried] = tried == k;
    for (const std::size_t tried : upstream) {
        if (tried != k && admits(state, tried)) reaching_[tried] = 0;
        for (const Link& source : problem_.streams[tried].overflow_sources)
            reaching_[source.stream] += source.probability * reaching_[tried];
    }
}

double Generator::measure_service(const State& state, std::size_t index) {
    double service = 0;
    for (std::size_t s = 0; s < state.count.size(); ++s) {
        const StateSpace::Slot& slot = space_.slots()[s];
        const auto count = static_cast<double>(state.count[s]);
        service += count * slot.leaving_rate;
        measures_[slot.stream].present[index] += count;
        measures_[slot.stream].leaving[index] += count * slot.exit_rate;
    }
    return service;
}

void Generator::add_own_terms(const State& state, std::size_t index) {
    const double service = measure_service(state, index);
    matrix_.add(index, index, BlockMatrix::fixed, -service);
    service_rate_[index / 4] = std::max(service_rate_[index / 4], service);
    for (auto k = overflows_.order.rbegin(); k != overflows_.order.rend(); ++k) {
        const Problem::Stream& stream = problem_.streams[*k];
        const bool is_full = !admits(state, *k);
        measures_[*k].full[index] = is_full;
        placed_[*k] = !is_full;
        for (const Link& next : stream.overflow)
            if (is_full) placed_[*k] += next.probability * placed_[next.stream];
        if (stream.arrivals->maximum() > 0) matrix_.add(index, index, *k, -placed_[*k]);
    }
}

/// The refusals of those who come by way of another stream.
void Generator::add_refusals(State& state, std::size_t index) {
    for (std::size_t k = 0; k < measures_.size(); ++k) {
        Measures& own = measures_[k];
        if (own.full[index] == 0) continue;
        follow_refusals_to(state, k);
        for (OverflowRefusals& refusals : own.overflow_refusals)
            refusals.refused[index] = reaching_[refusals.stream];
        for (const std::size_t feeder : overflows_.feeders[k]) {
            const double leaving = measures_[feeder].leaving[index];
            if (leaving == 0) continue;
            // The servers are freed first, whichever phase the stay ends in.
            space_.add(state, space_.slots_of(feeder)[0], -1);
            if (!admits(state, k)) {
                follow_refusals_to(state, k);
                for (const std::size_t tried : overflows_.upstream[k])
                    for (const Link& source : problem_.streams[tried].sources)
                        if (source.stream == feeder)
                            own.routed_loss[index] +=
                                leaving * source.probability * reaching_[tried];
            }
            space_.add(state, space_.slots_of(feeder)[0], 1);
        }
    }
}

/// The moves that end with one more customer in some slot: arrivals, phase changes and transfers.
void Generator::add_inflows(State& state, std::size_t index) {
    const auto add_from_slot = [&](std::size_t from, double rate) {
        if (rate == 0) return;
        space_.add(state, from, 1);
        if (space_.fits(state, from))
            matrix_.add(index, space_.index(state), BlockMatrix::fixed,
                        static_cast<double>(state.count[from]) * rate);
        space_.add(state, from, -1);
    };
    const auto add_tries_at = [&](std::size_t tried, double chance) {
        const Problem::Stream& stream = problem_.streams[tried];
        if (stream.arrivals->maximum() > 0) matrix_.add(index, space_.index(state), tried, chance);
        for (const Link& source : stream.sources)
            for (const std::size_t from : space_.slots_of(source.stream))
                add_from_slot(from, space_.slots()[from].exit_rate * source.probability * chance);
    };
    for (std::size_t to = 0; to < state.count.size(); ++to) {
        if (state.count[to] == 0) continue;
        const std::size_t k = space_.slots()[to].stream;
        space_.add(state, to, -1);
        for (const StateSpace::Move& move : space_.moves_into(to))
            add_from_slot(move.from, move.rate);
        if (entry_[to] > 0 && admits(state, k)) {
            follow_refusals_to(state, k);
            for (const std::size_t tried : overflows_.upstream[k])
                if (reaching_[tried] > 0) add_tries_at(tried, reaching_[tried] * entry_[to]);
        }
        space_.add(state, to, 1);
    }
}

/// The moves in which a customer leaves the system, by choice or for want of room.
void Generator::add_departures_into(State& state, std::size_t index) {
    for (std::size_t from = 0; from < state.count.size(); ++from) {
        const StateSpace::Slot& slot = space_.slots()[from];
        if (slot.exit_rate == 0) continue;
        double gone = 1;
        for (const Link& next : problem_.streams[slot.stream].destinations)
            gone -= next.probability * placed_[next.stream];
        space_.add(state, from, 1);
        if (gone > 0 && space_.fits(state, from))
            matrix_.add(index, space_.index(state), BlockMatrix::fixed,
                        static_cast<double>(state.count[from]) * slot.exit_rate * gone);
        space_.add(state, from, -1);
    }
}

}  // namespace lossq::detail
