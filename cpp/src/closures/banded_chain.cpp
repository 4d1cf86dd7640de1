#include "closures/banded_chain.hpp"

#include <algorithm>

#include "kernels/kernels.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq::detail {
namespace {

constexpr std::size_t narrow_reach = 3;  // up to it, working in fours would mostly add zeros

std::size_t in_fours(std::size_t count) { return (count + 3) / 4 * 4; }

}  // namespace

double BandedChain::work_for(std::size_t states, std::size_t reach) {
    const auto values = static_cast<double>(states + reach) * static_cast<double>(2 * reach + 1);
    constexpr double reach_bound_by_memory = 10;  // beyond it, the arithmetic is the limit
    return values * std::max(1.0, static_cast<double>(reach) / reach_bound_by_memory);
}

void BandedChain::reset(std::size_t states, std::size_t reach) {
    if (const double work = work_for(states, reach); work > limits::chain_band_values)
        check_limit(work, limits::chain_band_values, "operations per step of the chain for classes",
                    "a class is too large, so use method 'fpa' or simulate");
    states_ = states, reach_ = reach;
    // Padding spares the elimination any bounds tests.
    pitch_ = 2 * reach + (reach > narrow_reach ? BandedRates::padding : 0);
    rates_.assign((in_fours(states) + reach) * (pitch_ + 1), 0.0);
}

// Removes one state after another, passing its flows on to the rest. Nothing is subtracted: a
// pivot is the state's surplus plus its remaining rates, which stays accurate for any stiffness.
template <std::size_t Reach>
void BandedChain::solve_narrow() {
    constexpr std::size_t pitch = 2 * Reach;
    double* const p = solution_.data();
    double* const surplus = surplus_.data();
    for (std::size_t i = 0; i < states_; ++i) {
        double* const from_here = &rate(i, 0);
        double pivot = surplus[i];
        for (std::size_t up = Reach; up >= 1; --up) pivot += from_here[up];
        const double inverse = 1 / pivot;
        p[i] *= inverse;
        for (std::size_t j = 1; j <= Reach; ++j) {
            double* const to_here = from_here + j * pitch;
            const double passed = *to_here *= inverse;
            p[i + j] += p[i] * from_here[j];
            surplus[i + j] += passed * surplus[i];
            for (std::size_t up = 1; up <= Reach; ++up) to_here[up] += passed * from_here[up];
        }
    }
    for (std::size_t i = states_; i-- > 0;) {
        const double* const from_here = &rate(i, 0);
        double sum = p[i];
        for (std::size_t j = Reach; j >= 1; --j) sum += p[i + j] * from_here[j * pitch];
        p[i] = sum;
    }
}

void BandedChain::solve_wide() {
    const BandedRates band{&rate(0, 0), pitch_, in_fours(states_), reach_};
    kernels().solve_band(band, surplus_.data(), solution_.data());
}

void BandedChain::solve(double alpha, const double* rhs, double* p) {
    const std::size_t padded = in_fours(states_) + in_fours(reach_);
    surplus_.assign(padded, alpha);
    solution_.assign(rhs, rhs + states_);
    solution_.resize(padded);
    switch (reach_) {
        case 0: solve_narrow<0>(); break;
        case 1: solve_narrow<1>(); break;
        case 2: solve_narrow<2>(); break;
        case narrow_reach: solve_narrow<narrow_reach>(); break;
        default: solve_wide();
    }
    std::copy_n(solution_.begin(), states_, p);
}

}  // namespace lossq::detail
