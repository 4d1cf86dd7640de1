#include "transient/difference.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {

namespace {

double largest_of(const std::vector<double>& curves, std::size_t column, std::size_t columns) {
    double largest = 0;
    for (std::size_t cell = column; cell < curves.size(); cell += columns)
        largest = std::max(largest, curves[cell]);
    return largest;
}

/// Blocking counts in full while arrivals reach `telling_rate`, and below that in proportion.
double column_difference(const Result& a, const Result& b, std::size_t k, double from,
                         double telling_rate) {
    double in_blocking = 0, in_present = 0;
    for (std::size_t i = 0, cell = k; i < a.time.size(); ++i, cell += a.columns) {
        if (a.time[i] < from) continue;
        const double weight =
            a.arrival_rate[cell] < telling_rate ? a.arrival_rate[cell] / telling_rate : 1;
        in_blocking = std::max(in_blocking, weight * std::abs(a.blocking[cell] - b.blocking[cell]));
        in_present = std::max(in_present, std::abs(a.present[cell] - b.present[cell]));
    }
    return std::max(in_blocking, in_present / (largest_of(a.present, k, a.columns) + 1));
}

}  // namespace

double difference(const Result& a, const Result& b, double from) {
    double largest = 0;
    for (std::size_t k = 0; k < a.columns; ++k)
        largest = std::max(largest, column_difference(a, b, k, from, 0));
    return largest;
}

double difference(const Problem& problem, const Record& a, const Record& b) {
    double largest = 0;
    for (std::size_t k = 0; k < a.result.columns; ++k) {
        // While next to nobody overflows, the share of them refused is a ratio of two far tails.
        const double telling_rate =
            problem.streams[k].overflow_sources.empty()
                ? 0
                : tuning::telling_overflow * largest_of(a.result.arrival_rate, k, a.result.columns);
        largest = std::max(largest, column_difference(a.result, b.result, k, 0, telling_rate));
    }
    for (std::size_t i = 0; i < a.tallies.size(); ++i) {
        const Tally &one = a.tallies[i], &other = b.tallies[i];
        const double in_share =
            std::abs(share(one.lost, one.offered) - share(other.lost, other.offered));
        largest = std::max({largest, std::abs(one.peak - other.peak),
                            in_share * std::min(1.0, one.offered / tuning::telling_arrivals)});
    }
    return largest;
}

}  // namespace lossq::detail
