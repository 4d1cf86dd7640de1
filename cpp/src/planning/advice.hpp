#pragma once

#include "planning/evaluator.hpp"

namespace lossq::detail {

/// What Erlang B, or Kaufman-Roberts, advises at the average arrival rates.
Capacity advise_from_averages(Evaluator& evaluator);

/// The change in one cell's servers that would just meet its targets, if the loss that `record`
/// shows fell with the servers as Erlang B does. Positive exactly when a target is missed.
double advise_change(const Evaluator& evaluator, const Record& record, std::size_t cell,
                     std::int64_t servers);

}  // namespace lossq::detail
