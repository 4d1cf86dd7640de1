#pragma once

#include <array>
#include <vector>

#include "kernels/kernels.hpp"
#include "model/stay_law.hpp"

namespace lossq::detail {

/// A survival function prepared for convolution: its repeated integrals, and how rough it is.
class StayKernel {
public:
    /// With a `period`, stays are folded into one cycle, and `whole_cycles` counts the rest.
    StayKernel(const StayLaw& law, double period);

    KernelTable table() const;

    /// The survival and its first three integrals.
    std::array<double, 4> at(double lag, double nudge) const;

    /// The share of stays that last any time at all.
    double lasting() const { return lasting_; }
    double longest_stay() const { return edges_[edges_.size() - 2]; }
    double whole_cycles() const { return whole_cycles_; }

    /// Atoms heavy enough to repeat a jump in admissions as a jump in departures.
    const std::vector<Atom>& echoes() const { return echoes_; }

    /// How much of the departures, from `lag` on, a parabola misses in a window of `width`.
    double roughness(double lag, std::uint32_t panel, double width) const;

private:
    void integrate(const Panels& survival);
    void measure_smooth_part(const Panels& survival);
    void measure_atoms(const Atoms& atoms);

    std::vector<double> edges_, inverse_width_;
    std::vector<KernelPanel> panels_;
    double lasting_ = 1, whole_cycles_ = 0;
    std::vector<Atom> echoes_;

    // Each holds the worst from a panel, or a band of lags, onwards.
    std::vector<double> fourth_derivative_;
    static constexpr std::size_t atom_widths = 20, atom_bands = 32;
    std::vector<std::array<double, atom_bands>> atom_roughness_;
    double last_atom_ = 0;
};

}  // namespace lossq::detail
