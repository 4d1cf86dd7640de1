#pragma once

#include <functional>
#include <lossq/result.hpp>

namespace lossq::detail {

/// Runs cycles until one is within `tolerance` of the limit. `run_cycle` returns the latest.
void repeat_until_settled(const std::function<const Result&()>& run_cycle, double memory_in_cycles,
                          double tolerance);

}  // namespace lossq::detail
