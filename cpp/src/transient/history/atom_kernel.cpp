#include "transient/history/atom_kernel.hpp"

#include <algorithm>
#include <utility>

#include "transient/tuning.hpp"

namespace lossq::detail {

Atoms pooled(const Atoms& atoms, double mean, double rate, double tolerance) {
    const auto is_harmless = [&](double weight, double spread) {
        // A pool moves at most its own weight, and less if few can arrive within its spread.
        const double moved = weight * std::min(1.0, rate * spread / 4);
        return (moved <= tuning::pooling_tolerances * tolerance ||
                weight <= tuning::lightest_pool) &&
               weight * spread <= tuning::pool_spread_tolerances * tolerance * mean;
    };
    std::vector<Atom> pools;
    double first_value = 0;
    for (const Atom& atom : atoms.all()) {
        if (first_value == 0 ||
            !is_harmless(pools.back().weight + atom.weight, atom.value - first_value)) {
            pools.push_back(atom);
            first_value = atom.value;
            continue;
        }
        Atom& pool = pools.back();
        pool.weight += atom.weight;
        pool.value += (atom.value - pool.value) * atom.weight / pool.weight;
    }
    return Atoms(std::move(pools));
}

AtomKernel::AtomKernel(const Atoms& atoms) : sums_{{atoms.above(0), {}}} {
    for (const Atom& atom : atoms.all()) {
        if (atom.value == 0) continue;
        values_.push_back(atom.value), weights_.push_back(atom.weight);
        Sums sums{atoms.above(atom.value), sums_.back().moments};
        double term = atom.weight;
        for (double& moment : sums.moments) moment += term *= atom.value;
        sums_.push_back(sums);
    }
    while (size() % 4 != 0)
        values_.push_back(values_.back()), weights_.push_back(0), sums_.push_back(sums_.back());
}

Integrals AtomKernel::at(double lag, double nudge) const {
    const auto after = std::upper_bound(values_.begin(), values_.end(), lag + nudge);
    const auto& [above, moments] = sums_[static_cast<std::size_t>(after - values_.begin())];
    return {above, moments[0] + lag * above, lag * (moments[0] + lag * above / 2) - moments[1] / 2,
            lag * (lag * (moments[0] / 2 + lag * above / 6) - moments[1] / 2) + moments[2] / 6};
}

}  // namespace lossq::detail
