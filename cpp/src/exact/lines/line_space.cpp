#include "exact/lines/line_space.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/checks.hpp"

namespace lossq::detail {

Orders::Orders(SharedLine line, std::size_t longest) : line_(std::move(line)) {
    for (std::size_t length = 0; length < longest; ++length)
        first_.push_back(first_.back() + of_length(length) * line_.streams.size());
}

bool Orders::advance(Order& order) const {
    if (++order.digits < of_length(order.length)) return true;
    order = {index(order) == count() ? 0 : order.length + 1, 0};
    return order.length > 0;
}

std::size_t Orders::stream_at(Order order, std::size_t place) const {
    return line_.streams[order.digits / of_length(order.length - 1 - place) % line_.streams.size()];
}

Order Orders::without(Order order, std::size_t place) const {
    const std::size_t behind = of_length(order.length - 1 - place);
    return {order.length - 1,
            order.digits / behind / line_.streams.size() * behind + order.digits % behind};
}

Order Orders::joined_by(Order order, std::size_t stream) const {
    const std::vector<std::size_t>& all = line_.streams;
    const auto digit = std::find(all.begin(), all.end(), stream) - all.begin();
    return {order.length + 1, order.digits * all.size() + static_cast<std::size_t>(digit)};
}

LineSpace::LineSpace(const Problem& problem, const StateSpace& service, double max_states)
    : problem_(problem), service_(service), line_of_(problem.streams.size()) {
    const std::string advice = "use method 'chain' or simulate, or raise max_states";
    for (const Problem::Pool& pool : problem.pools) {
        double fewest = pool.servers->maximum();
        for (const Curve::Piece& piece : pool.servers->pieces())
            fewest = std::min(fewest, piece.first_value);
        fewest_servers_.push_back(static_cast<std::int64_t>(fewest));
    }
    for (const SharedLine& line : shared_lines(problem)) {
        double room = 0, at_start = 0;
        for (const std::size_t k : line.streams) {
            room = std::max(room, problem.streams[k].room), line_of_[k] = lines_.size();
            at_start += static_cast<double>(problem.streams[k].initially_waiting);
        }
        const double longest = std::max(room, at_start);
        const double orders = std::pow(static_cast<double>(line.streams.size()), longest);
        check_limit(std::clamp(orders, longest, 1e280), max_states, "or more states", advice);
        lines_.emplace_back(line, static_cast<std::size_t>(longest));
    }
    double count = 0;
    StateSpace::State state = service.state(0);
    for (std::size_t i = 0; i < service.size(); ++i, service.advance(state)) {
        double orders = 1;
        for (std::size_t line = 0; line < lines_.size(); ++line)
            if (may_form(state, line)) orders *= static_cast<double>(lines_[line].count());
        count += orders;
        if (count <= max_states) first_.push_back(static_cast<std::size_t>(count));
    }
    check_limit(count, max_states, "states", advice);
}

bool LineSpace::may_form(const StateSpace::State& service, std::size_t line) const {
    const std::vector<std::size_t>& streams = lines_[line].line().streams;
    return std::any_of(streams.begin(), streams.end(), [&](std::size_t k) {
        return !service.admits(problem_.streams[k], fewest_servers_);
    });
}

std::size_t LineSpace::index(const State& state) const {
    std::size_t offset = 0;
    for (std::size_t line = 0; line < lines_.size(); ++line)
        if (may_form(state.service, line))
            offset = offset * lines_[line].count() + lines_[line].index(state.orders[line]);
    return first_[service_.index(state.service)] + offset;
}

void LineSpace::for_each(const std::function<void(State&, std::size_t)>& visit) const {
    State state{service_.state(0), std::vector<Order>(lines_.size())};
    const auto advance = [&] {
        for (std::size_t line = lines_.size(); line-- > 0;)
            if (may_form(state.service, line) && lines_[line].advance(state.orders[line])) return;
        service_.advance(state.service);
    };
    for (std::size_t index = 0; index < size(); ++index, advance()) visit(state, index);
}

std::vector<double> LineSpace::with_initial_lines(const std::vector<double>& in_service) const {
    State state{{}, std::vector<Order>(lines_.size())};
    for (std::size_t k = 0; k < problem_.streams.size(); ++k)
        for (std::int64_t i = 0; i < problem_.streams[k].initially_waiting; ++i)
            state.orders[line_of_[k]] = lines_[line_of_[k]].joined_by(state.orders[line_of_[k]], k);
    std::vector<double> probability(size());
    for (std::size_t i = 0; i < in_service.size(); ++i) {
        if (in_service[i] == 0) continue;
        state.service = service_.state(i);
        probability[index(state)] = in_service[i];
    }
    return probability;
}

}  // namespace lossq::detail
