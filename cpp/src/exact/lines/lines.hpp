#pragma once

#include <deque>

#include "exact/lines/places.hpp"

namespace lossq::detail {

/// The states of a chain in which some can wait, and the places in each of its lines.
struct Lines {
    Lines(const Problem& problem, const StateSpace& service, double max_states)
        : space(problem, service, max_states) {
        for (std::size_t line = 0; line < space.lines().size(); ++line)
            places.emplace_back(problem, space, line, max_states);
    }

    LineSpace space;
    std::deque<Places> places;
};

}  // namespace lossq::detail
