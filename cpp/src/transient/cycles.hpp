#pragma once

#include <functional>
#include <lossq/result.hpp>
#include <vector>

#include "model/problem.hpp"
#include "transient/nodes.hpp"

namespace lossq::detail {

/// The stationary state at the average rates and servers: a near start for the repeating cycle.
struct Average {
    /// With `unlimited`, nobody is turned away.
    Average(const Problem& periodic, bool unlimited, Pacer& pacer);

    Problem problem;
    std::vector<Signals> steady;
    /// How long a customer stays in the system, which is how long a start takes to be forgotten.
    double memory = 0;
};

/// Runs cycles until one is within `tolerance` of the limit. `run_cycle` returns the latest.
void repeat_until_settled(const std::function<const Result&()>& run_cycle, double memory_in_cycles,
                          double tolerance);

}  // namespace lossq::detail
