// The forward equations where some can wait. One departure may start several, so these are built
// from the moves out of each state, and not from those into it.
#include <algorithm>

#include "exact/generator.hpp"
#include "exact/lines/moves.hpp"

namespace lossq::detail {

void Generator::add_moves_with_lines(const Lines& lines, Pacer& pacer) {
    struct Inflow {
        std::uint32_t to, from;
        std::size_t cause;
        double rate;
    };
    std::vector<std::vector<Inflow>> into_block(block_count());
    const LineSpace& space = lines.space;
    std::size_t from = 0, cause = BlockMatrix::fixed;
    double leaving = 0;

    LineMoves moves(problem_, space, regime_);
    const auto add_flow = [&](std::size_t to, double rate) {
        if (cause == BlockMatrix::fixed || problem_.streams[cause].arrivals->maximum() > 0)
            into_block[to / 4].push_back(
                {static_cast<std::uint32_t>(to), static_cast<std::uint32_t>(from), cause, rate});
    };
    moves.on_reach = [&](const LineSpace::State& state, double rate) {
        if (const std::size_t to = space.index(state); to != from)
            add_flow(to, rate), leaving += rate;
    };
    moves.on_refusal = [&](const LineSpace::State&, std::size_t k, double rate) {
        if (cause == BlockMatrix::fixed) measures_[k].routed_loss[from] += rate;
        for (OverflowRefusals& refusals : measures_[k].overflow_refusals)
            if (refusals.stream == cause) refusals.refused[from] += rate;
    };
    moves.on_joining = [&](const LineSpace::State& state, std::size_t k, double rate) {
        measures_[k].joinings.push_back({lines.places[space.line_of(k)].of(state), cause, rate});
    };
    for (std::size_t k = 0; k < measures_.size(); ++k) {
        Measures& own = measures_[k];
        if (problem_.streams[k].is_fed()) own.routed_loss = own.full;
        if (problem_.streams[k].can_wait()) own.queue = own.full, own.first_joining = {0};
    }

    const auto add_state = [&](LineSpace::State& state) {
        measure_service(state.service, from);
        for (std::size_t line = 0; line < state.orders.size(); ++line) {
            const Orders& orders = space.lines()[line];
            const Order order = state.orders[line];
            for (std::size_t place = 0; place < order.length;
                 place += orders.alike_from(order, place))
                measures_[orders.stream_at(order, place)].queue[from] +=
                    static_cast<double>(orders.alike_from(order, place));
        }
        cause = BlockMatrix::fixed, leaving = 0;
        moves.serve(state), moves.give_up(state, 0);
        add_flow(from, -leaving);
        service_rate_[from / 4] = std::max(service_rate_[from / 4], leaving);
        for (cause = 0; cause < measures_.size(); ++cause) {
            measures_[cause].full[from] = moves.refuses(state, cause);
            leaving = 0;
            moves.arrive(state, cause);
            add_flow(from, -leaving);
        }
    };
    space.for_each([&](LineSpace::State& state, std::size_t index) {
        from = index;
        if (moves.is_seated(state)) add_state(state);
        for (Measures& own : measures_)
            if (!own.queue.empty()) own.first_joining.push_back(own.joinings.size());
        pacer.pulse(100.0 * static_cast<double>(space_.slots().size()));
    });
    for (std::vector<Inflow>& flows : into_block) {
        for (const Inflow& flow : flows) matrix_.add(flow.to, flow.from, flow.cause, flow.rate);
        matrix_.end_block();
        pacer.pulse(50.0 * static_cast<double>(flows.size()));
        std::vector<Inflow>().swap(flows);
    }
}

}  // namespace lossq::detail
