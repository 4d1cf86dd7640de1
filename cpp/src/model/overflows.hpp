#pragma once

#include <vector>

#include "model/problem.hpp"

namespace lossq::detail {

/// Every stream, each before those that it overflows to.
std::vector<std::size_t> overflow_order(const Problem& problem);

/// Who can reach whom by overflowing, which never goes round in a loop.
struct Overflows {
    explicit Overflows(const Problem& problem);

    std::vector<std::size_t> order;
    /// Per stream: itself, then those whose refusals can reach it, each after those it goes
    /// through.
    std::vector<std::vector<std::size_t>> upstream;
    /// Per stream: those whose stays can end in a try at it, or at one upstream of it.
    std::vector<std::vector<std::size_t>> feeders;
};

}  // namespace lossq::detail
