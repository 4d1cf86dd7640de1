#pragma once

#include <vector>

#include "model/record.hpp"
#include "transient/equations.hpp"

namespace lossq::detail {

/// Adds the step just accepted to one window's tallies, and to each stream's `present_time`.
void tally_step(const Equations& equations, const StepFormula& formula, Tally* window,
                std::vector<double>& present_time);

/// Adds points of the step just accepted, from its start to its end.
void trace_step(const Equations& equations, const StepFormula& formula, Trace& trace);

/// Sets a result's `offered`, `lost` and peaks from the tallies of all its windows.
void total_tallies(Record& record);

}  // namespace lossq::detail
