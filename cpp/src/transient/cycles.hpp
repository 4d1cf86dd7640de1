#pragma once

#include <functional>
#include <lossq/result.hpp>

#include "model/problem.hpp"

namespace lossq::detail {

/// When in the cycle to begin a warm-up that forgets its start by half way. 0 for a whole cycle.
/// `memory` is how long a customer stays in the system.
double warm_up_start(const Problem& problem, double memory, double tolerance);

/// Tells when a run of cycles is within `tolerance` of its limit.
class Settling {
public:
    /// `first` is the first pass, whose outputs count from time `from` on.
    Settling(const Result& first, double from, double memory_in_cycles, double tolerance);

    /// Takes each further cycle in turn. Throws once there have been too many.
    bool has_settled(const Result& latest);

private:
    Result earlier_;
    double from_, memory_in_cycles_, tolerance_, cycles_ = 0, earlier_cycles_ = 0;
};

/// Runs whole cycles until one has settled. `run_cycle` returns the latest.
void repeat_until_settled(const std::function<const Result&()>& run_cycle, double memory_in_cycles,
                          double tolerance);

}  // namespace lossq::detail
