#include "transient/history/fold.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lossq::detail {
namespace {

// Longer sums over one panel are replaced by their integral, with end corrections.
constexpr double most_summed_terms = 32;
// The error allowed in the folded table: outright, and per whole period taken out of it.
constexpr double fold_error = 1e-8, fold_rounding = 1e-14;
// Stays under this share of the period count as none, and this near whole periods as whole.
constexpr double shortest_share = 1e-12, whole_within = 1e-9;

// A table with more panels than these has kinks, which a fit would have to hunt one by one. Its
// periods are added up exactly instead.
constexpr double rough_panels = 100, panels_per_slice = 4;

/// The part of a table from `from` on, moved to begin at 0.
Panels slice(const Panels& table, double from, double length) {
    std::vector<Panel> panels;
    for (const Panel& panel : table.all()) {
        const double begin = std::max(panel.begin, from),
                     end = std::min(panel.end(), from + length);
        if (end <= begin) continue;
        panels.push_back(panel.part(begin, end));
        panels.back().begin = begin - from;
        panels.back().width = std::min(end - from, length) - (begin - from);
    }
    return Panels(std::move(panels));
}

/// The sum of `survival(x + k * period)` over all k >= 0.
double lattice_sum(const Panels& survival, double x, double period) {
    double sum = 0, next = 0;
    for (const Panel& panel : survival.all()) {
        const double first = next;
        next = std::max(first, std::ceil((panel.end() - x) / period));
        const double from = x + first * period, count = next - first;
        if (count <= most_summed_terms) {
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
    const double periods = std::ceil(continuous.end() / period);
    if (static_cast<double>(continuous.all().size()) > rough_panels + panels_per_slice * periods) {
        Panels sum({{0, period, {-cycles}}});
        for (double k = 0; k < periods; ++k)
            sum = added(sum, 1, slice(continuous, k * period, period));
        continuous = std::move(sum);
        return cycles;
    }
    const auto remainder = [&](double x) { return lattice_sum(continuous, x, period) - cycles; };
    const auto tolerance = [cycles](double) { return fold_error + fold_rounding * cycles; };
    const double shortest = std::min(continuous.all().front().width, shortest_share * period);
    continuous =
        fit_panels(batched(remainder), {0, period / std::sqrt(7.0), period}, tolerance, shortest);
    return cycles;
}

double fold(Atoms& atoms, double period) {
    std::vector<Atom> remainders = atoms.all();
    double mean_cycles = 0;
    for (Atom& atom : remainders) {
        const double cycles = std::max(0.0, std::ceil(atom.value / period - whole_within) - 1);
        atom.value = std::min(period, atom.value - cycles * period);
        mean_cycles += atom.weight * cycles;
    }
    atoms = Atoms(std::move(remainders));
    return mean_cycles;
}

}  // namespace lossq::detail
