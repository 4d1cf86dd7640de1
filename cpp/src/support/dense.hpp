#pragma once

#include <cstddef>

namespace lossq::detail {

/// Solves `matrix x = vector` in place for a small row-major matrix. False if it is singular.
bool solve_dense(double* matrix, double* vector, std::size_t size);

}  // namespace lossq::detail
