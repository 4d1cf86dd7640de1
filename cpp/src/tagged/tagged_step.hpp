#pragma once

#include <vector>

#include "tagged/tagged_rates.hpp"

namespace lossq::detail {

/// One implicit step of every plane, at given rates. The window reflects at both ends.
class TaggedStep {
public:
    void solve(const TaggedPool& pool, const Staffed& staffed, const TaggedRates& rates,
               const std::vector<double>& exits, double alpha, const StateWindow::Planes& past,
               const StateWindow::Planes& next);

private:
    void solve_phases(const TaggedPool& pool, const TaggedRates& rates,
                      const std::vector<double>& exits, double alpha,
                      const StateWindow::Planes& past, const StateWindow::Planes& next);
    void set_others(const TaggedPool& pool, const TaggedRates& rates);
    void solve_line(const TaggedPool& pool, std::size_t c, const TaggedRates& rates, double alpha,
                    const StateWindow::Planes& past, const StateWindow::Planes& next);
    void solve_excess(const Staffed& staffed, const TaggedRates& rates, double alpha,
                      const double* past, double* next);
    /// Solves in place, for a plane that moves up with the chain, down at `down_`, and leaves at
    /// `loss_`.
    void solve_plane(const TaggedRates& rates, double alpha, std::size_t from, double* values);

    std::vector<const double*>
        others_;  // by phase: `down_`, or for those who go first `first_down_`
    std::vector<double> down_, first_down_, loss_, inverse_, leaks_, surplus_;
};

}  // namespace lossq::detail
