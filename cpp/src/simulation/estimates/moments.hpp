// Means and variances from integer sums.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "support/numbers.hpp"

namespace lossq::detail {

using Count = std::uint64_t;

/// The replications of one level of demand.
struct LevelCounts {
    const Count* counts;
    Count size;
    double factor, weight;

    double mean(Count sum) const { return static_cast<double>(sum) / static_cast<double>(size); }

    /// The covariance of two sample means. Centring in integers undoes any wrap-around of `sum_xy`.
    double covariance(Count sum_x, Count sum_y, Count sum_xy) const {
        if (size < 2) return 0;
        const Count x = sum_x / size, y = sum_y / size;
        const auto centred =
            static_cast<std::int64_t>(sum_xy - x * sum_y - y * sum_x + size * x * y);
        return (static_cast<double>(centred) -
                mean(sum_x % size) * static_cast<double>(sum_y % size)) /
               static_cast<double>(size) / static_cast<double>(size - 1);
    }
};

inline double root(double variance) { return std::sqrt(std::max(0.0, variance)); }

/// Means of those offered and of what they lose, with what the delta method needs for their ratio.
struct LossMoments {
    double offered = 0, lost = 0, offered_variance = 0, lost_variance = 0, covariance = 0;

    void add(double weight, const LossMoments& part) {
        offered += weight * part.offered, lost += weight * part.lost;
        offered_variance += square(weight) * part.offered_variance;
        lost_variance += square(weight) * part.lost_variance;
        covariance += square(weight) * part.covariance;
    }
    double ratio() const { return share(lost, offered); }
    double standard_error() const {
        return share(
            root(lost_variance - 2 * ratio() * covariance + square(ratio()) * offered_variance),
            offered);
    }
};

}  // namespace lossq::detail
