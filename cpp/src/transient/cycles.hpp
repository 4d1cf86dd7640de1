#pragma once

#include <functional>
#include <lossq/result.hpp>

#include "model/problem.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {

/// When in the cycle to begin a warm-up that forgets its start by half way. 0 for a whole cycle.
/// `memory` is how long a customer stays in the system.
double warm_up_start(const Problem& problem, double memory, double tolerance);

/// The cycles in which a fixed population forgets its start; infinite without one. Nothing restores
/// the spread of its size, so whatever still creeps after that is a closure's own error.
double cycles_to_mix(const Problem& problem, double memory, double tolerance);

/// Tells when a run of cycles is within `tolerance` of its limit.
class Settling {
public:
    /// `first` is the first pass, whose outputs count from time `from` on. Cycles that take
    /// different steps can stay apart for ever. Given a `noise`, they count as settled within
    /// it, and also once they have stopped closing in. From cycle `mixed_after` on, a small change
    /// is enough.
    Settling(const Result& first, double from, double memory_in_cycles, double tolerance,
             double noise = 0, double mixed_after = infinity);

    /// Takes each further cycle in turn. Throws once there have been too many.
    bool has_settled(const Result& latest);

    /// How far apart the cycles stayed, if they settled only as far as their steps allow; else 0.
    double unsettled() const { return unsettled_; }

private:
    bool is_closing_in(const Result& latest);
    bool matches_younger(const Result& latest);

    Result previous_, younger_;
    double from_, memory_in_cycles_, tolerance_, noise_, mixed_after_;
    double cycles_ = 0, younger_cycles_ = 0, change_ = 0, gap_ = 0, unsettled_ = 0;
};

/// Runs whole cycles until one has settled. `run_cycle` returns the latest.
void repeat_until_settled(const std::function<const Result&()>& run_cycle, double memory_in_cycles,
                          double tolerance);

}  // namespace lossq::detail
