#pragma once

#include <functional>
#include <vector>

#include "exact/lines/scope.hpp"
#include "exact/state_space.hpp"

namespace lossq::detail {

/// Who stands in a line. Each digit is one of the line's streams, and the first is at its head.
struct Order {
    std::size_t length = 0, digits = 0;
};

/// Numbers the orders of one line, the shorter first.
class Orders {
public:
    Orders(SharedLine line, std::size_t longest);

    const SharedLine& line() const { return line_; }
    std::size_t count() const { return first_.back(); }
    std::size_t index(Order order) const { return first_[order.length] + order.digits; }
    /// Moves to the next order. After the last it moves to the empty one, and returns false.
    bool advance(Order& order) const;

    std::size_t stream_at(Order order, std::size_t place) const;
    /// How many from `place` on are surely alike, so that it is all one which of them leaves.
    std::size_t alike_from(Order order, std::size_t place) const {
        return line_.streams.size() == 1 ? order.length - place : 1;
    }
    Order without(Order order, std::size_t place) const;
    Order joined_by(Order order, std::size_t stream) const;

private:
    std::size_t of_length(std::size_t length) const { return first_[length + 1] - first_[length]; }

    SharedLine line_;
    std::vector<std::size_t> first_{0, 1};  // of each length
};

/// The states of service, each with every order in which the lines could then stand. Under given
/// servers only some occur, since the head of a line starts as soon as it can.
class LineSpace {
public:
    struct State {
        StateSpace::State service;
        std::vector<Order> orders;  // per line
    };

    /// Every room must be finite. Refuses as `shared_lines` does, and more than `max_states`.
    LineSpace(const Problem& problem, const StateSpace& service, double max_states);

    const StateSpace& service() const { return service_; }
    const std::vector<Orders>& lines() const { return lines_; }
    /// Of a stream that can wait.
    std::size_t line_of(std::size_t stream) const { return line_of_[stream]; }

    std::size_t size() const { return first_.back(); }
    std::size_t index(const State& state) const;
    /// In order of index. `visit` must leave the state as it found it.
    void for_each(const std::function<void(State&, std::size_t index)>& visit) const;
    /// Puts those who wait at the start beside each state of service.
    std::vector<double> with_initial_lines(const std::vector<double>& in_service) const;

private:
    bool may_form(const StateSpace::State& service, std::size_t line) const;

    const Problem& problem_;
    const StateSpace& service_;
    std::vector<Orders> lines_;
    std::vector<std::size_t> line_of_;
    std::vector<std::int64_t> fewest_servers_;  // per pool
    std::vector<std::size_t> first_{0};         // of each state of service
};

}  // namespace lossq::detail
