#pragma once

#include "planning/evaluator.hpp"

namespace lossq::detail {

/// The answer of `plan_capacity`.
Plan search_capacity(const Evaluator& evaluator, Pacer& pacer);

}  // namespace lossq::detail
