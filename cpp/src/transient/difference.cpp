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
void raise_gaps(const Result& a, const Result& b, std::size_t k, double telling_rate,
                std::vector<double>& gaps) {
    const double per_customer = 1 / (largest_of(a.present, k, a.columns) + 1);
    for (std::size_t i = 0, cell = k; i < gaps.size(); ++i, cell += a.columns) {
        const double weight =
            a.arrival_rate[cell] < telling_rate ? a.arrival_rate[cell] / telling_rate : 1;
        gaps[i] = std::max({gaps[i], weight * std::abs(a.blocking[cell] - b.blocking[cell]),
                            per_customer * std::abs(a.present[cell] - b.present[cell])});
    }
}

}  // namespace

double difference(const Result& a, const Result& b, double from) {
    std::vector<double> gaps(a.time.size());
    for (std::size_t k = 0; k < a.columns; ++k) raise_gaps(a, b, k, 0, gaps);
    const auto first = std::lower_bound(a.time.begin(), a.time.end() - 1, from) - a.time.begin();
    return *std::max_element(gaps.begin() + first, gaps.end());
}

std::vector<double> output_gaps(const Problem& problem, const Result& a, const Result& b) {
    std::vector<double> gaps(a.time.size());
    for (std::size_t k = 0; k < a.columns; ++k) {
        // While next to nobody overflows, the share of them refused is a ratio of two far tails.
        const double telling_rate =
            problem.streams[k].overflow_sources.empty()
                ? 0
                : tuning::telling_overflow * largest_of(a.arrival_rate, k, a.columns);
        raise_gaps(a, b, k, telling_rate, gaps);
    }
    return gaps;
}

double difference(const Problem& problem, const Record& a, const Record& b) {
    return std::max(largest_of(output_gaps(problem, a.result, b.result), 0, 1), tally_gap(a, b));
}

double tally_gap(const Record& a, const Record& b) {
    double largest = 0;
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
