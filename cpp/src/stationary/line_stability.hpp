// Whether the lines of a repeating cycle stay bounded, and how slowly they settle.
#pragma once

#include <vector>

#include "model/problem.hpp"

namespace lossq::detail {

/// Throws `ConvergenceError` if a line grows from one cycle to the next. `offered` has the average
/// rate of each stream.
void check_lines_are_stable(const Problem& periodic, const std::vector<double>& offered);

/// How long the slowest line takes to forget its start. One that `starts_stationary` has nothing to
/// forget if its rates and servers never change.
double line_memory(const Problem& periodic, const std::vector<double>& offered,
                   bool starts_stationary);

}  // namespace lossq::detail
