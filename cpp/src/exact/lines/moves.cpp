#include "exact/lines/moves.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/poisson.hpp"

namespace lossq::detail {
namespace {

double binomial(std::int64_t count, std::int64_t out_of, double chance) {
    if (out_of == 1) return count == 1 ? chance : 1 - chance;
    const auto some = static_cast<double>(count), rest = static_cast<double>(out_of - count);
    return std::exp(log_factorial(some + rest) - log_factorial(some) - log_factorial(rest)) *
           std::pow(chance, some) * std::pow(1 - chance, rest);
}

}  // namespace

LineMoves::LineMoves(const Problem& problem, const LineSpace& space, const Regime& regime)
    : problem_(problem), space_(space), servers_(regime.servers), entries_(problem.streams.size()) {
    const StateSpace& service = space.service();
    for (std::size_t k = 0; k < entries_.size(); ++k) {
        const std::vector<double> initial = service.phases(k).entered_as(*regime.stays[k]).initial;
        double from_here = 0;
        for (std::size_t phase = initial.size(); phase-- > 0;) {
            if (initial[phase] <= 0) continue;
            from_here += initial[phase];
            entries_[k].insert(entries_[k].begin(),
                               {service.slots_of(k)[phase], initial[phase] / from_here});
        }
    }
}

bool LineMoves::is_seated(const State& state) const {
    for (std::size_t line = 0; line < state.orders.size(); ++line)
        if (state.orders[line].length > 0 &&
            admits(state, space_.lines()[line].stream_at(state.orders[line], 0)))
            return false;
    return true;
}

bool LineMoves::can_start(const State& state, std::size_t k) const {
    return admits(state, k) &&
           (!problem_.streams[k].can_wait() || state.orders[space_.line_of(k)].length == 0);
}

bool LineMoves::refuses(const State& state, std::size_t k) const {
    return !can_start(state, k) &&
           static_cast<double>(state.orders[space_.line_of(k)].length) >= problem_.streams[k].room;
}

void LineMoves::start(State& state, std::size_t k, std::int64_t count, double rate,
                      const Outcome& next, std::size_t first_entry) const {
    if (count == 0) return next(state, rate);
    const auto [slot, chance] = entries_[k][first_entry];
    for (std::int64_t here = chance == 1 ? count : 0; here <= count; ++here) {
        space_.service().add(state.service, slot, here);
        start(state, k, count - here, chance == 1 ? rate : rate * binomial(here, count, chance),
              next, first_entry + 1);
        space_.service().add(state.service, slot, -here);
    }
}

void LineMoves::seat(State& state, double rate, const Outcome& next) const {
    for (std::size_t line = 0; line < state.orders.size(); ++line) {
        const Orders& orders = space_.lines()[line];
        Order& order = state.orders[line];
        if (order.length == 0 || !admits(state, orders.stream_at(order, 0))) continue;
        // Alike ones start together, since one at a time their phases would branch without end.
        const std::size_t k = orders.stream_at(order, 0);
        auto count = static_cast<std::int64_t>(orders.alike_from(order, 0));
        const Problem::Stream& stream = problem_.streams[k];
        for (const Need& need : stream.needs)
            count = std::min(
                count, (servers_[need.pool] - state.service.used[need.pool] - stream.reserve) /
                           need.servers);
        const Order before = order;
        for (std::int64_t i = 0; i < count; ++i) order = orders.without(order, 0);
        start(state, k, count, rate, [&](const State&, double part) { seat(state, part, next); });
        order = before;
        return;
    }
    next(state, rate);
}

void LineMoves::enter(State& state, std::size_t k, double rate) const {
    if (can_start(state, k)) return start(state, k, 1, rate, on_reach);
    if (refuses(state, k)) {
        if (on_refusal) on_refusal(state, k, rate);
        return follow(state, problem_.streams[k].overflow, rate);
    }
    const std::size_t line = space_.line_of(k);
    const Order before = state.orders[line];
    state.orders[line] = space_.lines()[line].joined_by(before, k);
    if (on_joining) on_joining(state, k, rate);
    on_reach(state, rate);
    state.orders[line] = before;
}

void LineMoves::follow(State& state, const std::vector<Link>& links, double rate) const {
    double gone = 1;
    for (const Link& link : links)
        enter(state, link.stream, rate * link.probability), gone -= link.probability;
    if (gone > 0) on_reach(state, rate * gone);
}

/// Those in line take what has come free before the one who left tries anything else.
void LineMoves::seat_and_follow(State& state, const std::vector<Link>& links, double rate) const {
    seat(state, rate, [&](const State&, double part) { follow(state, links, part); });
}

void LineMoves::serve(State& state) const {
    const StateSpace& service = space_.service();
    const std::vector<std::int64_t>& counts = state.service.count;
    for (std::size_t slot = 0; slot < counts.size(); ++slot) {
        for (const StateSpace::Move& move : service.moves_into(slot)) {
            const auto count = static_cast<double>(counts[move.from]);
            if (count == 0) continue;
            service.add(state.service, move.from, -1), service.add(state.service, slot, 1);
            on_reach(state, count * move.rate);
            service.add(state.service, move.from, 1), service.add(state.service, slot, -1);
        }
        const double ending = static_cast<double>(counts[slot]) * service.slots()[slot].exit_rate;
        if (ending == 0) continue;
        service.add(state.service, slot, -1);
        seat_and_follow(state, problem_.streams[service.slots()[slot].stream].destinations, ending);
        service.add(state.service, slot, 1);
    }
}

void LineMoves::give_up(State& state, std::size_t spared) const {
    for (std::size_t line = 0; line < state.orders.size(); ++line) {
        const Orders& orders = space_.lines()[line];
        const Order before = state.orders[line];
        for (std::size_t place = 0, alike = 0; place + spared < before.length; place += alike) {
            alike = std::min(orders.alike_from(before, place), before.length - spared - place);
            const Problem::Stream& stream = problem_.streams[orders.stream_at(before, place)];
            if (!stream.patience) continue;
            state.orders[line] = orders.without(before, place);
            seat_and_follow(state, stream.overflow,
                            static_cast<double>(alike) * impatience(stream));
        }
        state.orders[line] = before;
    }
}

}  // namespace lossq::detail
