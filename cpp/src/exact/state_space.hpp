#pragma once

#include <cstdint>
#include <lossq/model.hpp>
#include <vector>

#include "model/problem.hpp"

namespace lossq::detail {

/// How many states the full chain of a phase-type model has, without building anything.
double count_states(const Model& model);

/// Numbers the states: how many customers are in each phase of each stream. The last slot varies
/// fastest, so that neighbouring states mostly make the same moves by the same offsets.
class StateSpace {
public:
    /// One phase of one stream.
    struct Slot {
        std::size_t stream, site;
        std::int64_t size;
        double entry, exit_rate, leaving_rate;
    };

    struct Move {
        std::size_t from;
        double rate;
    };

    struct State {
        std::vector<std::int64_t> count;  // per slot
        std::vector<std::int64_t> used;   // servers, per site
    };

    explicit StateSpace(const Problem& problem);

    std::size_t size() const { return size_; }
    const std::vector<Slot>& slots() const { return slots_; }
    const std::vector<Move>& moves_into(std::size_t slot) const { return moves_into_[slot]; }
    /// A stream's slots, in the order of its phases.
    const std::vector<std::size_t>& slots_of(std::size_t stream) const { return slots_of_[stream]; }
    const PhaseLaw& law(std::size_t stream) const { return laws_[stream]; }

    State state(std::size_t index) const;
    std::size_t index(const State& state) const;
    /// Moves to the state with the next index.
    void advance(State& state) const;

    void add(State& state, std::size_t slot, std::int64_t change) const {
        state.count[slot] += change;
        state.used[slots_[slot].site] += change * slots_[slot].size;
    }
    bool fits(const State& state, std::size_t site) const {
        return state.used[site] <= capacity_[site];
    }

private:
    void add_slots(const Problem& problem, std::size_t site);

    std::vector<PhaseLaw> laws_;
    std::vector<Slot> slots_;
    std::vector<std::vector<Move>> moves_into_;
    std::vector<std::vector<std::size_t>> slots_of_;
    std::vector<std::int64_t> capacity_;
    /// `ways_[slot][free]`: the states from this slot on, if its site has `free` servers left.
    std::vector<std::vector<std::uint32_t>> ways_;
    std::size_t size_ = 1;
};

}  // namespace lossq::detail
