#pragma once

#include <limits>
#include <numeric>
#include <vector>

namespace lossq::detail {

inline constexpr double pi = 3.141592653589793238;
inline constexpr double infinity = std::numeric_limits<double>::infinity();

inline constexpr double square(double x) { return x * x; }

inline double sum_of(const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0);
}

/// `part / whole`, and 0 where there is no whole.
inline constexpr double share(double part, double whole) { return whole > 0 ? part / whole : 0; }

}  // namespace lossq::detail
