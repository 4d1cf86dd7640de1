#pragma once

#include <lossq/rate.hpp>
#include <vector>

#include "model/curve.hpp"
#include "support/pacer.hpp"

namespace lossq::detail {

/// Straight pieces that follow a user's rate function to a relative `accuracy`, with its jumps
/// located. They pass through the function at every one of `times`. With `periodic`, the last time
/// is the period, and the function must repeat.
Curve tabulate(const BatchFunction& rate, const std::vector<double>& times, double accuracy,
               bool periodic, Pacer& pacer);

}  // namespace lossq::detail
