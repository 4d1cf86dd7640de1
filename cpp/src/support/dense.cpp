#include "support/dense.hpp"

#include <algorithm>
#include <cmath>

namespace lossq::detail {

bool solve_dense(double* matrix, double* vector, std::size_t size) {
    const auto row = [&](std::size_t i) { return matrix + i * size; };
    for (std::size_t k = 0; k < size; ++k) {
        std::size_t pivot = k;
        for (std::size_t i = k + 1; i < size; ++i)
            if (std::abs(row(i)[k]) > std::abs(row(pivot)[k])) pivot = i;
        if (!(std::abs(row(pivot)[k]) > 0)) return false;
        if (pivot != k) {
            std::swap_ranges(row(k), row(k) + size, row(pivot));
            std::swap(vector[k], vector[pivot]);
        }
        for (std::size_t i = k + 1; i < size; ++i) {
            const double factor = row(i)[k] / row(k)[k];
            for (std::size_t j = k + 1; j < size; ++j) row(i)[j] -= factor * row(k)[j];
            vector[i] -= factor * vector[k];
        }
    }
    for (std::size_t k = size; k-- > 0;) {
        for (std::size_t j = k + 1; j < size; ++j) vector[k] -= row(k)[j] * vector[j];
        vector[k] /= row(k)[k];
        if (!std::isfinite(vector[k])) return false;
    }
    return true;
}

}  // namespace lossq::detail
