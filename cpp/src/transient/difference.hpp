#pragma once

#include "model/problem.hpp"
#include "model/record.hpp"

namespace lossq::detail {

/// The largest gap between two results at the outputs from time `from` on: in blocking, and in the
/// number present as a share of its peak.
double difference(const Result& a, const Result& b, double from = 0);

/// The same for two marches, with what happens between the outputs: each window's lost share and
/// peak.
double difference(const Problem& problem, const Record& a, const Record& b);

}  // namespace lossq::detail
