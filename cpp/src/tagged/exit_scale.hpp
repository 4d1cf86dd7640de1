#pragma once

#include <vector>

#include "tagged/coxian.hpp"

namespace lossq::detail {

/// The mean number in each phase, over all states. In a step they solve
/// `alpha x = past + inflow - outflow`; with an `alpha` of 0 they are `past` itself.
struct PhaseTotals {
    double alpha;
    const std::vector<double>& past;
    double entries;  ///< the rate into the first phase
};

/// That of those in service, if the `exits` are the stay's own. It sets them so.
double own_hazard(const Coxian& stay, const PhaseTotals& totals, double* exits);

/// Finds the `exits` of a stay's phases under which those in service leave at `hazard`, to a
/// relative `precision`.
/// `scale` is their factor on the stay's own, and starts as a guess.
void fit_exits(const Coxian& stay, const PhaseTotals& totals, double hazard, double precision,
               double& scale, double* exits);

}  // namespace lossq::detail
