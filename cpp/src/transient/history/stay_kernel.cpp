#include "transient/history/stay_kernel.hpp"

#include <algorithm>
#include <utility>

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
    std::vector<Atom> others;
    for (const Atom& atom : values.all())
        if (atom.value > 0) (atom.weight >= tuning::echo_weight ? echoes : others).push_back(atom);
    if (!echoes.empty()) lasting += heavy.emplace(Atoms(echoes)).lasting();
    if (!others.empty()) lasting += light.emplace(Atoms(std::move(others))).lasting();
    constexpr double rounding = 1e-12;
    if (lasting > 1 - rounding) lasting = 1;
}

Integrals StayKernel::at(double lag, double nudge) const {
    Integrals sum = smooth ? smooth->at(lag, nudge) : Integrals{};
    for (const auto* atoms : {&heavy, &light}) {
        const Integrals other = *atoms ? (*atoms)->at(lag, nudge) : Integrals{};
        for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += other[i];
    }
    return sum;
}

}  // namespace lossq::detail
