#pragma once

#include <vector>

#include "exact/lines/line_space.hpp"

namespace lossq::detail {

/// The places in one line: all that the wait of its last customer depends on, which is who is ahead
/// and who holds the line's pools. They are the states of those pools alone, with no links.
class Places {
public:
    Places(const Problem& whole, const LineSpace& whole_space, std::size_t line, double max_states);
    Places(const Places&) = delete;

    const Problem& problem() const { return problem_; }
    const LineSpace& space() const { return space_; }

    /// The place of the last in line, in a state of the whole.
    std::size_t of(const LineSpace::State& whole) const;

private:
    const std::size_t line_;
    const std::vector<std::size_t> streams_;  // their indices in the whole
    const Problem problem_;
    const StateSpace service_;
    const LineSpace space_;
    std::vector<std::size_t> whole_slots_;  // per slot
    mutable LineSpace::State scratch_;
};

}  // namespace lossq::detail
