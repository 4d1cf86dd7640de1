#include "model/stay_law.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "support/numbers.hpp"
#include "support/poisson.hpp"

namespace lossq::detail {
namespace {

double survival_of(const GammaLaw& law, double x) {
    return law.shape == 1 ? std::exp(-x / law.scale) : gamma_survival(law.shape, x / law.scale);
}
double survival_of(const LogNormalLaw& law, double x) {
    return 0.5 * std::erfc((std::log(x) - law.log_mean) / (law.log_sd * std::sqrt(2.0)));
}
double survival_of(const WeibullLaw& law, double x) {
    return std::exp(-std::pow(x / law.scale, law.shape));
}
double survival_of(const PhaseTypeLaw& law, double x) { return sum_of(law->after(x)); }
double survival_of(const TabulatedLaw& law, double x) { return std::clamp((*law)(x), 0.0, 1.0); }

double third_moment_of(const GammaLaw& law) {
    return law.shape * (law.shape + 1) * (law.shape + 2) * std::pow(law.scale, 3);
}
double third_moment_of(const LogNormalLaw& law) {
    return std::exp(3 * law.log_mean + 4.5 * square(law.log_sd));
}
double third_moment_of(const WeibullLaw& law) {
    return std::exp(3 * std::log(law.scale) + log_factorial(3 / law.shape));
}
double third_moment_of(const PhaseTypeLaw& evolution) {
    const PhaseLaw& law = evolution->law();
    return 6 * sum_of(law.time_in_phases(law.time_in_phases(law.time_in_phases(law.initial))));
}
double third_moment_of(const TabulatedLaw& law) { return 3 * law->moment(2); }

std::optional<PhaseForm> phase_form_of(const GammaLaw& law) {
    if (law.shape != std::floor(law.shape)) return {};
    return PhaseForm{
        law.shape,
        [law] { return PhaseLaw::erlang(static_cast<std::size_t>(law.shape), 1 / law.scale); }};
}
std::optional<PhaseForm> phase_form_of(const LogNormalLaw&) { return {}; }
std::optional<PhaseForm> phase_form_of(const WeibullLaw&) { return {}; }
std::optional<PhaseForm> phase_form_of(const PhaseTypeLaw& evolution) {
    return PhaseForm{static_cast<double>(evolution->law().size()),
                     [evolution] { return evolution->law(); }};
}
std::optional<PhaseForm> phase_form_of(const TabulatedLaw&) { return {}; }

}  // namespace

std::optional<PhaseForm> phase_form(const ContinuousLaw& law) {
    return std::visit([](const auto& kind) { return phase_form_of(kind); }, law);
}

Atoms::Atoms(std::vector<Atom> atoms) {
    std::sort(atoms.begin(), atoms.end(),
              [](const Atom& a, const Atom& b) { return a.value < b.value; });
    for (const Atom& atom : atoms) {
        if (!atoms_.empty() && atoms_.back().value == atom.value)
            atoms_.back().weight += atom.weight;
        else if (atom.weight > 0)
            atoms_.push_back(atom);
    }
    weight_from_.assign(atoms_.size() + 1, 0.0);
    for (std::size_t i = atoms_.size(); i-- > 0;)
        weight_from_[i] = weight_from_[i + 1] + atoms_[i].weight;
}

double Atoms::above(double x) const {
    const auto first =
        std::upper_bound(atoms_.begin(), atoms_.end(), x,
                         [](double point, const Atom& a) { return point < a.value; });
    return weight_from_[static_cast<std::size_t>(first - atoms_.begin())];
}

double Atoms::with_tail(double tail) const {
    const auto after =
        std::lower_bound(weight_from_.begin() + 1, weight_from_.end() - 1, tail, std::greater<>());
    return atoms_[static_cast<std::size_t>(after - weight_from_.begin()) - 1].value;
}

double StayLaw::continuous_survival(double x) const {
    double total = 0;
    for (const Part& part : parts)
        total +=
            part.weight *
            (x < 0 ? 1
                   : std::visit([x](const auto& law) { return survival_of(law, x); }, part.law));
    return total;
}

double StayLaw::third_moment() const {
    double total = 0;
    for (const Part& part : parts)
        total += part.weight *
                 std::visit([](const auto& law) { return third_moment_of(law); }, part.law);
    for (const Atom& atom : atoms.all()) total += atom.weight * std::pow(atom.value, 3);
    return total;
}

Panels StayLaw::continuous_panels(double accuracy) const {
    // Tables are added as they are: a new fit would have to find each of their kinks again.
    StayLaw smooth{name, mean, scv, {}, {}};
    Panels tables;
    for (const Part& part : parts)
        if (const auto* table = std::get_if<TabulatedLaw>(&part.law))
            tables = added(tables, part.weight, **table);
        else
            smooth.parts.push_back(part);
    if (smooth.parts.empty()) return tables;
    const Panels fitted = fit_survival(
        batched([&](double x) { return smooth.continuous_survival(x); }), mean, accuracy);
    return tables.empty() ? fitted : added(fitted, 1, tables);
}

Panels with_atoms(const Panels& continuous, const Atoms& atoms) {
    if (atoms.empty()) return continuous;
    std::vector<double> edges = {0, continuous.end()};
    for (const Panel& panel : continuous.all()) edges.push_back(panel.begin);
    for (const Atom& atom : atoms.all()) edges.push_back(atom.value);
    std::sort(edges.begin(), edges.end());
    edges.erase(std::unique(edges.begin(), edges.end()), edges.end());

    std::vector<Panel> panels;
    for (std::size_t i = 0; i + 1 < edges.size(); ++i) {
        const double from = edges[i], to = edges[i + 1];
        Panel panel = from < continuous.end() ? continuous.find(from).part(from, to)
                                              : Panel{from, to - from, {}};
        panel.coefficient[0] += atoms.above(from);
        panels.push_back(panel);
    }
    return Panels(std::move(panels));
}

}  // namespace lossq::detail
