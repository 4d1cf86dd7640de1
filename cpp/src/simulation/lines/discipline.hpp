#pragma once

#include <vector>

#include "model/problem.hpp"

namespace lossq::detail {

/// Who stands in which line.
struct Discipline {
    explicit Discipline(const Problem& problem);

    /// Per stream: the pools in whose lines it stands. An unlimited pool has no line.
    std::vector<std::vector<std::size_t>> lines;
    /// Per pool: the streams that can wait for it.
    std::vector<std::vector<std::size_t>> waiters;
    /// The streams that can wait, in order of priority.
    std::vector<std::size_t> by_priority;
    /// Per stream: whether one who waits changes nothing that bears on their own wait.
    std::vector<bool> is_passive;
};

}  // namespace lossq::detail
