// Solves `(alpha - Q) x = b`, where Q moves one state up or down, or out of the states at `loss`.
// Nothing moves past either end. No pivot is a difference, so a long step loses no accuracy.
#pragma once

#include <cstddef>

namespace lossq::detail {

/// Gives the `inverse` of each pivot.
inline void factorise(double alpha, const double* loss, const double* up, const double* down,
                      std::size_t size, double* inverse) {
    double kept = 0;
    for (std::size_t i = 0; i < size; ++i) {
        const double surplus = alpha + loss[i] + down[i] * kept;
        inverse[i] = 1 / (surplus + (i + 1 < size ? up[i] : 0));
        kept = surplus * inverse[i];
    }
}

/// Turns b into x.
inline void substitute(const double* up, const double* down, const double* inverse,
                       std::size_t size, double* x) {
    double last = x[0];
    for (std::size_t i = 1; i < size; ++i) x[i] = last = x[i] + up[i - 1] * inverse[i - 1] * last;
    x[size - 1] = last *= inverse[size - 1];
    for (std::size_t i = size - 1; i-- > 0;)
        x[i] = last = x[i] * inverse[i] + down[i + 1] * inverse[i] * last;
}

}  // namespace lossq::detail
