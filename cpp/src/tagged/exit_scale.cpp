#include "tagged/exit_scale.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// The early phases may have no exit to scale. So a scale above 1 also adds this share of the mean
// rate to every phase, times the square of the excess.
constexpr double common_exit = 0.02;
constexpr double largest_scale = 1e12;
constexpr int most_scalings = 60;

/// Sets the exits for a scale, and returns the hazard that they give.
double hazard_at(const Coxian& stay, const PhaseTotals& totals, double scale, double* exits) {
    const double common = common_exit * square(std::max(0.0, scale - 1)) / stay.mean;
    double inflow = totals.entries, present = 0, leaving = 0;
    for (std::size_t a = 0; a < stay.size(); ++a) {
        exits[a] = scale * stay.exit[a] + common;
        const double count = totals.alpha == 0 ? totals.past[a]
                                               : (totals.past[a] + inflow) /
                                                     (totals.alpha + exits[a] + stay.onward[a]);
        inflow = count * stay.onward[a];
        present += std::abs(count), leaving += std::abs(count) * exits[a];
    }
    return present > 0 ? leaving / present : scale / stay.mean;
}

}  // namespace

double own_hazard(const Coxian& stay, const PhaseTotals& totals, double* exits) {
    return stay.size() == 1 ? exits[0] = stay.exit[0] : hazard_at(stay, totals, 1, exits);
}

void fit_exits(const Coxian& stay, const PhaseTotals& totals, double hazard, double precision,
               double& scale, double* exits) {
    if (stay.size() == 1) return void(exits[0] = hazard);
    // The secant method, from no hazard at a scale of 0, inside a bracket.
    double low = 0, high = infinity, before = 0, miss_before = -hazard;
    scale = hazard > 0 ? std::max(scale, 1 / largest_scale) : 0;
    for (int count = 1;; ++count) {
        const double miss = hazard_at(stay, totals, scale, exits) - hazard;
        if (std::abs(miss) <= precision * hazard || count == most_scalings) return;
        (miss < 0 ? low : high) = scale;
        double next = scale - miss * (scale - before) / (miss - miss_before);
        if (!(next > low && next < std::min(high, 10 * scale + 1)))
            next = high < infinity ? (low + high) / 2 : 10 * scale + 1;
        before = scale, miss_before = miss, scale = std::min(next, largest_scale);
    }
}

}  // namespace lossq::detail
