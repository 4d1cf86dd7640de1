#pragma once

#include <vector>

#include "model/problem.hpp"
#include "model/record.hpp"

namespace lossq::detail {

/// The largest gap between two results at the outputs from time `from` on: in the shares refused
/// and delayed, and in the numbers present and in line as shares of their peaks.
double difference(const Result& a, const Result& b, double from = 0);

/// That gap between two marches, at each output.
std::vector<double> output_gaps(const Problem& problem, const Result& a, const Result& b);

/// The largest gap in what happens between the outputs: each window's lost share and peak.
double tally_gap(const Record& a, const Record& b);

/// The largest of all those gaps.
double difference(const Problem& problem, const Record& a, const Record& b);

}  // namespace lossq::detail
