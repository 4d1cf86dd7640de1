#include "transient/difference.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {

namespace {

std::vector<double> column_peaks(const std::vector<double>& curves, std::size_t columns) {
    std::vector<double> peaks(columns);
    for (std::size_t row = 0; row < curves.size(); row += columns)
        for (std::size_t k = 0; k < columns; ++k) peaks[k] = std::max(peaks[k], curves[row + k]);
    return peaks;
}

/// A column's blocking counts in full while arrivals reach its telling rate, and below that in
/// proportion.
std::vector<double> gaps_between(const Result& a, const Result& b,
                                 const std::vector<double>& telling_rates) {
    std::vector<double> gaps(a.time.size()), per_customer = column_peaks(a.present, a.columns);
    for (double& peak : per_customer) peak = 1 / (peak + 1);
    for (std::size_t i = 0, cell = 0; i < gaps.size(); ++i)
        for (std::size_t k = 0; k < a.columns; ++k, ++cell) {
            const double rate = a.arrival_rate[cell];
            const double weight = rate < telling_rates[k] ? rate / telling_rates[k] : 1;
            gaps[i] = std::max({gaps[i], weight * std::abs(a.blocking[cell] - b.blocking[cell]),
                                per_customer[k] * std::abs(a.present[cell] - b.present[cell])});
        }
    const std::vector<double> longest = column_peaks(a.queue, a.columns);
    for (std::size_t cell = 0; cell < a.queue.size(); ++cell) {
        double& gap = gaps[cell / a.columns];
        gap = std::max({gap, std::abs(a.delayed[cell] - b.delayed[cell]),
                        std::abs(a.queue[cell] - b.queue[cell]) / (longest[cell % a.columns] + 1)});
    }
    return gaps;
}

}  // namespace

double difference(const Result& a, const Result& b, double from) {
    const std::vector<double> gaps = gaps_between(a, b, std::vector<double>(a.columns));
    const auto first = std::lower_bound(a.time.begin(), a.time.end() - 1, from) - a.time.begin();
    return *std::max_element(gaps.begin() + first, gaps.end());
}

std::vector<double> output_gaps(const Problem& problem, const Result& a, const Result& b) {
    // While next to nobody overflows, the share of them refused is a ratio of two far tails.
    std::vector<double> telling_rates = column_peaks(a.arrival_rate, a.columns);
    for (std::size_t k = 0; k < a.columns; ++k)
        telling_rates[k] *=
            problem.streams[k].overflow_sources.empty() ? 0 : tuning::telling_overflow;
    return gaps_between(a, b, telling_rates);
}

double difference(const Problem& problem, const Record& a, const Record& b) {
    const std::vector<double> gaps = output_gaps(problem, a.result, b.result);
    return std::max(*std::max_element(gaps.begin(), gaps.end()), tally_gap(a, b));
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
