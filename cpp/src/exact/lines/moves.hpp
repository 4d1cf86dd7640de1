#pragma once

#include <functional>
#include <vector>

#include "exact/lines/line_space.hpp"
#include "exact/regime.hpp"

namespace lossq::detail {

/// Lists where a state with lines can go next under one regime. While an outcome is reported the
/// state is as that outcome leaves it, and afterwards it is as it was.
class LineMoves {
public:
    using State = LineSpace::State;
    using Outcome = std::function<void(const State& state, double rate)>;
    using Event = std::function<void(const State& state, std::size_t stream, double rate)>;

    LineMoves(const Problem& problem, const LineSpace& space, const Regime& regime);

    /// Whether no head of a line could start, as in every state that lasts.
    bool is_seated(const State& state) const;
    bool refuses(const State& state, std::size_t stream) const;

    /// Starts those in line who fit.
    void seat(State& state, double rate, const Outcome& next) const;
    /// One who arrives, at a rate of 1.
    void arrive(State& state, std::size_t stream) const { enter(state, stream, 1); }
    /// Changes of phase, and the ends of stays.
    void serve(State& state) const;
    /// Giving up, by all but the last `spared` of each line.
    void give_up(State& state, std::size_t spared) const;

    /// Every move ends in `on_reach`. The others, which may be null, tell what happened on the way.
    Outcome on_reach;
    Event on_refusal, on_joining;

private:
    bool admits(const State& state, std::size_t stream) const {
        return state.service.admits(problem_.streams[stream], servers_);
    }
    bool can_start(const State& state, std::size_t stream) const;
    void enter(State& state, std::size_t stream, double rate) const;
    void seat_and_follow(State& state, const std::vector<Link>& links, double rate) const;
    void follow(State& state, const std::vector<Link>& links, double rate) const;
    void start(State& state, std::size_t stream, std::int64_t count, double rate,
               const Outcome& next, std::size_t first_entry = 0) const;

    /// A slot in which stays begin, and the chance that one does, given no earlier one of the list.
    struct Entry {
        std::size_t slot;
        double chance;
    };

    const Problem& problem_;
    const LineSpace& space_;
    const std::vector<std::int64_t> servers_;
    std::vector<std::vector<Entry>> entries_;  // per stream
};

}  // namespace lossq::detail
