#pragma once

#include <cstddef>

#include "model/problem.hpp"

namespace lossq::detail {

/// A number of servers that the demand on a pool does not reach, whatever other pools refuse.
/// With it, an unlimited pool is an ordinary one to every method.
double ceiling_of(const Problem& problem, std::size_t pool);

}  // namespace lossq::detail
