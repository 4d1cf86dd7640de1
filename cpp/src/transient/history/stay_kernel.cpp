#include "transient/history/stay_kernel.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"
#include "transient/history/fold.hpp"

namespace lossq::detail {
namespace {

constexpr double echo_weight = 0.01;
constexpr double most_atoms = 16384;

/// Pools light neighbouring atoms at their mean. The survival moves by under 1 / most_atoms.
Atoms pooled(const Atoms& atoms, double mean) {
    if (static_cast<double>(atoms.all().size()) <= most_atoms) return atoms;
    std::vector<Atom> pools;
    double first_value = 0;
    for (const Atom& atom : atoms.all()) {
        const double weight = pools.empty() ? 1 : pools.back().weight + atom.weight;
        if (weight * most_atoms > 1 || weight * (atom.value - first_value) > 1e-6 * mean) {
            pools.push_back(atom);
            first_value = atom.value;
        } else {
            pools.back().value += (atom.value - pools.back().value) * atom.weight / weight;
            pools.back().weight = weight;
        }
    }
    return Atoms(std::move(pools));
}

}  // namespace

StayKernel::StayKernel(const StayLaw& law, double period, double tolerance) {
    // Folding adds up the errors of many periods.
    Panels continuous = law.continuous_panels(
        period > 0 ? finest_fit : std::clamp(1e-4 * tolerance, finest_fit, 1e-7));
    Atoms atoms = pooled(law.atoms, law.mean);
    if (period > 0) whole_cycles_ = fold(continuous, period) + fold(atoms, period);
    const Panels survival = with_atoms(continuous, atoms);
    lasting_ = survival(0) > 1 - 1e-12 ? 1 : survival(0);
    integrate(survival);
    measure_smooth_part(survival);
    measure_atoms(atoms);
    for (const Atom& atom : atoms.all())
        if (atom.weight >= echo_weight && atom.value > 0) echoes_.push_back(atom);
    // The density times the stay is about 0.4 over the coefficient of variation at a narrow peak.
    keeps_bursts_ = !atoms.empty();
    for (const Panel& panel : survival.all())
        keeps_bursts_ |= -panel.slope(panel.begin) * panel.begin > 2;
}

void StayKernel::integrate(const Panels& survival) {
    panels_.reserve(survival.all().size() + 1);
    std::array<double, 4> carried{};
    const auto add = [&](const Panel& panel) {
        edges_.push_back(panel.begin);
        inverse_width_.push_back(1 / panel.width);
        auto& c = panels_.emplace_back().coefficient;
        for (std::size_t i = 0; i < Panel::terms; ++i) c[i][0] = panel.coefficient[i];
        for (std::size_t lane = 1; lane < 4; ++lane) {
            c[0][lane] = carried[lane];
            for (std::size_t i = 1; i < Panel::terms + lane; ++i)
                carried[lane] += c[i][lane] =
                    c[i - 1][lane - 1] * panel.width / static_cast<double>(i);
        }
    };
    for (const Panel& panel : survival.all()) add(panel);
    add({survival.end(), survival.end(), {}});
    edges_.push_back(infinity);
}

void StayKernel::measure_smooth_part(const Panels& survival) {
    fourth_derivative_.assign(panels_.size(), 0.0);
    final_density_ = std::abs(survival.all().back().slope(survival.end()));
    for (std::size_t i = survival.all().size(); i-- > 0;) {
        const Panel& panel = survival.all()[i];
        const auto& c = panel.coefficient;
        double steepest =
            std::max(std::abs(24 * c[4]), std::abs(24 * c[4] + 120 * c[5] + 360 * c[6]));
        // A cliff too narrow to fit is stored as a straight line, which would pass for smooth.
        if (panel.width <= 1e-9 * panel.begin) steepest += std::abs(c[1]);
        fourth_derivative_[i] =
            std::max(fourth_derivative_[i + 1], steepest / square(square(panel.width)));
    }
}

/// Fourth differences of the atoms' staircase, at halving widths, on either side of each atom.
void StayKernel::measure_atoms(const Atoms& atoms) {
    if (atoms.empty() || atoms.all().back().value == 0) return;
    const std::vector<Atom>& all = atoms.all();
    last_atom_ = all.back().value;
    atom_roughness_.resize(atom_widths);
    double spacing = last_atom_ * 0.2718281828;  // irrational, so as not to beat with whole days
    for (auto& bands : atom_roughness_) {
        std::array<std::size_t, 5> passed{};
        std::array<double, 5> weight_passed{};
        for (const Atom& atom : all) {
            if (atom.value == 0) continue;
            for (std::size_t j = 0; j < 5; ++j) {
                const double x =
                    std::max(0.0, atom.value + (static_cast<double>(j) - 1.7) * spacing);
                for (; passed[j] < all.size() && all[passed[j]].value <= x; ++passed[j])
                    weight_passed[j] += all[passed[j]].weight;
            }
            const auto& w = weight_passed;
            const double difference = std::abs(w[0] - 4 * w[1] + 6 * w[2] - 4 * w[3] + w[4]) / 2;
            double& band =
                bands[static_cast<std::size_t>(atom.value / last_atom_ * (atom_bands - 1))];
            band = std::max({band, difference, atom.weight});
        }
        for (std::size_t i = atom_bands - 1; i-- > 0;) bands[i] = std::max(bands[i], bands[i + 1]);
        spacing /= 2;
    }
}

KernelTable StayKernel::table() const {
    return {edges_.data(), inverse_width_.data(), panels_.data(),
            static_cast<std::uint32_t>(panels_.size())};
}

std::array<double, 4> StayKernel::at(double lag, double nudge) const {
    std::array<double, 4> values{};
    kernels().look_up(table(), lag, nudge, values.data());
    return values;
}

double StayKernel::merging_error(double lag, std::uint32_t panel, double width, Gap gap) const {
    double missed = gap.typical * fourth_derivative_[panel] * square(square(width)) / 200;
    missed += gap.typical * final_density_ * width / 4;
    if (lag <= last_atom_ && last_atom_ > 0) {
        const int halvings = std::clamp(std::ilogb(last_atom_ / width), 0, int{atom_widths} - 1);
        missed += gap.worst *
                  atom_roughness_[static_cast<std::size_t>(halvings)]
                                 [static_cast<std::size_t>(lag / last_atom_ * (atom_bands - 1))];
    }
    return std::min(missed, gap.worst * std::abs(panels_[panel].coefficient[0][0]));
}

}  // namespace lossq::detail
