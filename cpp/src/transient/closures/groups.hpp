// The only place that knows which closure belongs to which method.
#pragma once

#include <lossq/solve.hpp>
#include <memory>
#include <vector>

#include "model/problem.hpp"
#include "transient/closures/closure.hpp"

namespace lossq::detail {

/// Pools and streams that one closure answers for. Each stream and each pool is in one group.
struct Group {
    std::vector<std::size_t> pools, streams;
    std::unique_ptr<Closure> closure;
};

/// Throws if the method has no meaning for this problem.
void check_method_applies(Method method, const Problem& problem);

/// The traits that all of a method's closures share: `has_memory`, `admits_all` and `is_abrupt`.
Traits shared_traits(Method method);

std::vector<Group> make_groups(Method method, const Problem& problem, double accuracy);

}  // namespace lossq::detail
