#include "transient/difference.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {

double difference(const Result& a, const Result& b, double from) {
    double largest = 0;
    std::vector<double> most_present(a.columns), gap(a.columns);
    for (std::size_t i = 0, cell = 0; i < a.time.size(); ++i)
        for (std::size_t k = 0; k < a.columns; ++k, ++cell) {
            most_present[k] = std::max(most_present[k], a.present[cell]);
            if (a.time[i] < from) continue;
            largest = std::max(largest, std::abs(a.blocking[cell] - b.blocking[cell]));
            gap[k] = std::max(gap[k], std::abs(a.present[cell] - b.present[cell]));
        }
    for (std::size_t k = 0; k < a.columns; ++k)
        largest = std::max(largest, gap[k] / (most_present[k] + 1));
    return largest;
}

double difference(const Record& a, const Record& b) {
    double largest = difference(a.result, b.result);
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
