#include "transient/history/stay_kernel.hpp"

#include <algorithm>

#include "transient/history/fold.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {

StayKernel::StayKernel(const StayLaw& law, double period, double rate, double tolerance) {
    // Folding adds up the errors of many periods.
    Panels continuous =
        law.continuous_panels(period > 0 ? finest_fit
                                         : std::clamp(tuning::table_tolerances * tolerance,
                                                      finest_fit, tuning::coarsest_table));
    Atoms values = pooled(law.atoms, law.mean, rate, tolerance);
    if (period > 0) whole_cycles = fold(continuous, period) + fold(values, period);
    if (!continuous.empty()) lasting += smooth.emplace(continuous).lasting();
    if (values.above(0) > 0) lasting += atoms.emplace(values).lasting();
    constexpr double rounding = 1e-12;
    if (lasting > 1 - rounding) lasting = 1;
    for (const Atom& atom : values.all())
        if (atom.weight >= tuning::echo_weight && atom.value > 0) echoes.push_back(atom);
}

Integrals StayKernel::at(double lag, double nudge) const {
    Integrals sum = smooth ? smooth->at(lag, nudge) : Integrals{};
    if (!atoms) return sum;
    const Integrals other = atoms->at(lag, nudge);
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += other[i];
    return sum;
}

}  // namespace lossq::detail
