#pragma once

#include <cstddef>
#include <vector>

#include "closures/banded_chain.hpp"

namespace lossq::detail {

/// The jumps of one class: up by `length` from the first `open` states, at one rate, and down by
/// it from state i at `hazard * present[i]`.
struct Jump {
    std::size_t length, open;
    double births, hazard;
    const double* present;
};

/// An implicit step of a chain with a few lengths of jump. Elimination costs the square of the
/// longest, so where that is long, Gauss-Seidel sweeps are tried first.
class JumpChain {
public:
    /// Solves `(alpha - Q) p = rhs` to within `slack` in total. `p` may be `guess`.
    /// Returns false if only a shorter step can be solved.
    bool solve(const std::vector<Jump>& jumps, std::size_t states, double alpha, const double* rhs,
               const double* guess, double slack, double* p);

    /// Of the last solve, for each state.
    double cost() const { return cost_; }

private:
    void set_exits(const std::vector<Jump>& jumps, std::size_t states, double alpha);
    double sweep(const std::vector<Jump>& jumps, const double* rhs, const double* from_above,
                 double* p, double* change);
    bool search(const std::vector<Jump>& jumps, const double* rhs, double slack, double most_sweeps,
                double* p);
    void eliminate(const std::vector<Jump>& jumps, std::size_t states, std::size_t reach,
                   double alpha, const double* rhs, double* p);

    BandedChain band_;
    double cost_ = 0, sweeps_ = 0;
    int pause_ = 0;
    std::vector<double> inverse_;  // of alpha plus each state's rate of leaving
    std::vector<double> from_above_, residual_, directions_;
};

}  // namespace lossq::detail
