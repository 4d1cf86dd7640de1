#pragma once

#include <cstddef>
#include <vector>

namespace lossq::detail {

/// The rates of a chain whose jumps are at most `reach` states long, and an implicit step of it.
class BandedChain {
public:
    /// Of one step, in the units of `limits::chain_band_values`.
    static double work_for(std::size_t states, std::size_t reach);

    /// Clears the rates.
    void reset(std::size_t states, std::size_t reach);

    /// The rate of a jump from `state` by `length`, which may be negative.
    double& rate(std::size_t state, std::ptrdiff_t length) {
        return (&rates_[state * (pitch_ + 1) + reach_])[length];
    }

    /// Solves `(alpha - Q) p = rhs`, which uses up the rates.
    void solve(double alpha, const double* rhs, double* p);

private:
    template <std::size_t Reach>
    void solve_narrow();
    void solve_wide();

    std::size_t states_ = 0, reach_ = 0, pitch_ = 0;
    std::vector<double> rates_, surplus_, solution_;
};

}  // namespace lossq::detail
