#include "transient/closures/banded_chain.hpp"

#include <algorithm>
#include <type_traits>

#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq::detail {

void BandedChain::reset(std::size_t states, std::size_t reach) {
    // Padding after the last state spares the elimination any bounds tests.
    const auto values = static_cast<double>(states + reach) * static_cast<double>(2 * reach + 1);
    constexpr double reach_bound_by_memory = 10;  // beyond it, the arithmetic is the limit
    const double work = values * std::max(1.0, static_cast<double>(reach) / reach_bound_by_memory);
    if (work > limits::chain_band_values)
        check_limit(work, limits::chain_band_values, "operations per step of the chain for classes",
                    "a class is too large, so use method 'fpa' or simulate");
    states_ = states, reach_ = reach;
    rates_.assign(static_cast<std::size_t>(values), 0.0);
}

// Removes one state after another, passing its flows on to the rest. Nothing is subtracted: a
// pivot is the state's surplus plus its remaining rates, which stays accurate for any stiffness.
template <class Reach>
void BandedChain::eliminate(Reach reach) {
    const std::size_t width = 2 * reach + 1;
    double* const p = solution_.data();
    double* const surplus = surplus_.data();
    for (std::size_t i = 0; i < states_; ++i) {
        double* const from_here = &rates_[i * width + reach];
        double pivot = surplus[i];
        for (std::size_t up = reach; up >= 1; --up) pivot += from_here[up];
        const double inverse = 1 / pivot;
        p[i] *= inverse;
        for (std::size_t j = 1; j <= reach; ++j) {
            double* const to_here = from_here + j * width - j;
            const double passed = *to_here *= inverse;
            p[i + j] += p[i] * from_here[j];
            surplus[i + j] += passed * surplus[i];
            for (std::size_t up = 1; up <= reach; ++up) to_here[up] += passed * from_here[up];
        }
    }
    for (std::size_t i = states_; i-- > 0;) {
        const double* const from_here = &rates_[i * width + reach];
        double sum = p[i];
        for (std::size_t j = reach; j >= 1; --j) sum += p[i + j] * from_here[j * width - j];
        p[i] = sum;
    }
}

void BandedChain::solve(double alpha, const double* rhs, double* p) {
    surplus_.assign(states_ + reach_, alpha);
    solution_.assign(rhs, rhs + states_);
    solution_.resize(states_ + reach_);
    switch (reach_) {
        case 1: eliminate(std::integral_constant<std::size_t, 1>()); break;
        case 2: eliminate(std::integral_constant<std::size_t, 2>()); break;
        case 3: eliminate(std::integral_constant<std::size_t, 3>()); break;
        default: eliminate(reach_);
    }
    std::copy_n(solution_.begin(), states_, p);
}

}  // namespace lossq::detail
