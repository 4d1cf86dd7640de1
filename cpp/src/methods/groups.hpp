// The only place that knows which closure belongs to which method.
#pragma once

#include <lossq/solve.hpp>

#include "model/problem.hpp"
#include "transient/closure.hpp"

namespace lossq::detail {

/// Some models with a line can only be simulated.
bool chain_applies(const Problem& problem);

/// Throws if the method has no meaning for this problem.
void check_method_applies(Method method, const Problem& problem);

/// For any method but `exact`.
ClosureFactory closures_of(Method method);

}  // namespace lossq::detail
