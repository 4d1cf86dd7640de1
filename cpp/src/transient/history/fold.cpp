#include "transient/history/fold.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lossq::detail {
namespace {

/// The sum of `survival(x + k * period)` over all k >= 0.
double lattice_sum(const Panels& survival, double x, double period) {
    double sum = 0, next = 0;
    for (const Panel& panel : survival.all()) {
        const double first = next;
        next = std::max(first, std::ceil((panel.end() - x) / period));
        const double from = x + first * period, count = next - first;
        if (count <= 32) {
            for (double k = 0; k < count; ++k) sum += panel(from + k * period);
            continue;
        }
        const double to = from + (count - 1) * period;  // Euler-Maclaurin
        sum += (panel.moment(0, to) - panel.moment(0, from)) / period +
               (panel(from) + panel(to)) / 2 + period / 12 * (panel.slope(to) - panel.slope(from));
    }
    return sum;
}

}  // namespace

double fold(Panels& continuous, double period) {
    if (continuous.end() <= period) return 0;
    const double cycles = lattice_sum(continuous, period, period);
    const auto remainder = [&](double x) { return lattice_sum(continuous, x, period) - cycles; };
    const auto tolerance = [cycles](double) { return 1e-8 + 1e-14 * cycles; };
    const double shortest = std::min(continuous.all().front().width, 1e-12 * period);
    continuous =
        fit_panels(batched(remainder), {0, period / std::sqrt(7.0), period}, tolerance, shortest);
    return cycles;
}

double fold(Atoms& atoms, double period) {
    std::vector<Atom> remainders = atoms.all();
    double mean_cycles = 0;
    for (Atom& atom : remainders) {
        const double cycles = std::max(0.0, std::ceil(atom.value / period - 1e-9) - 1);
        atom.value = std::min(period, atom.value - cycles * period);
        mean_cycles += atom.weight * cycles;
    }
    atoms = Atoms(std::move(remainders));
    return mean_cycles;
}

}  // namespace lossq::detail
