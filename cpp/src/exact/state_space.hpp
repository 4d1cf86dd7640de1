#pragma once

#include <cstdint>
#include <vector>

#include "exact/numbering.hpp"
#include "exact/stream_phases.hpp"
#include "model/problem.hpp"

namespace lossq::detail {

/// The states: how many customers are in each phase of each stream. The last slot varies fastest,
/// so that neighbouring states mostly make the same moves by the same offsets.
class StateSpace {
public:
    /// One phase of one stream.
    struct Slot {
        std::size_t stream;
        double exit_rate, leaving_rate;
    };

    struct Move {
        std::size_t from;
        double rate;
    };

    struct State {
        bool admits(const Problem::Stream& stream, const std::vector<std::int64_t>& servers) const {
            for (const Need& need : stream.needs)
                if (used[need.pool] + need.servers + stream.reserve > servers[need.pool])
                    return false;
            return true;
        }

        std::vector<std::int64_t> count;  // per slot
        std::vector<std::int64_t> used;   // servers, per pool
    };

    /// Every stream must need some pool. Refuses stays that are not phase-type, and more than
    /// `max_states`.
    StateSpace(const Problem& problem, double max_states);

    std::size_t size() const { return numbering_.size(); }
    const std::vector<Slot>& slots() const { return slots_; }
    const std::vector<Move>& moves_into(std::size_t slot) const { return moves_into_[slot]; }
    /// A stream's slots, in the order of its phases.
    const std::vector<std::size_t>& slots_of(std::size_t stream) const { return slots_of_[stream]; }
    const StreamPhases& phases(std::size_t stream) const { return phases_[stream]; }

    State state(std::size_t index) const;
    std::size_t index(const State& state) const { return numbering_.index(state.count); }
    /// Moves to the state with the next index.
    void advance(State& state) const;

    void add(State& state, std::size_t slot, std::int64_t change) const {
        state.count[slot] += change;
        for (const Need& need : needs_[slot]) state.used[need.pool] += change * need.servers;
    }
    /// Whether the pools that a slot needs hold all who are in them.
    bool fits(const State& state, std::size_t slot) const {
        for (const Need& need : needs_[slot])
            if (state.used[need.pool] > capacity_[need.pool]) return false;
        return true;
    }

private:
    void add_slots(const Problem::Stream& stream);

    std::vector<StreamPhases> phases_;
    std::vector<Slot> slots_;
    std::vector<std::vector<Need>> needs_;  // per slot
    std::vector<std::vector<Move>> moves_into_;
    std::vector<std::vector<std::size_t>> slots_of_;
    std::vector<std::int64_t> capacity_;
    Numbering numbering_;
};

}  // namespace lossq::detail
