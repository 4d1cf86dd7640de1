#pragma once

#include <array>
#include <vector>

#include "kernels/kernels.hpp"
#include "model/stay_law.hpp"

namespace lossq::detail {

/// How far one curve is from another: at worst, and on average.
struct Gap {
    double worst, typical;
};

/// A survival function prepared for convolution: its repeated integrals, and how rough it is.
class StayKernel {
public:
    /// With a `period`, stays are folded into one cycle, and `whole_cycles` counts the rest.
    StayKernel(const StayLaw& law, double period, double tolerance);

    KernelTable table() const;

    /// The survival and its first three integrals.
    std::array<double, 4> at(double lag, double nudge) const;

    /// The share of stays that last any time at all.
    double lasting() const { return lasting_; }
    double longest_stay() const { return edges_[edges_.size() - 2]; }
    double whole_cycles() const { return whole_cycles_; }

    /// Atoms heavy enough to repeat a jump in admissions as a jump in departures.
    const std::vector<Atom>& echoes() const { return echoes_; }

    /// Whether a short burst of admissions can come out as a short burst of departures.
    bool keeps_bursts() const { return keeps_bursts_; }

    /// Bounds the error in the departure rate, from `lag` on, of replacing the admissions in a
    /// window of `width` by a parabola with the same moments, which is off by `gap`.
    double merging_error(double lag, std::uint32_t panel, double width, Gap gap) const;

private:
    void integrate(const Panels& survival);
    void measure_smooth_part(const Panels& survival);
    void measure_atoms(const Atoms& atoms);

    std::vector<double> edges_, inverse_width_;
    std::vector<KernelPanel> panels_;
    double lasting_ = 1, whole_cycles_ = 0;
    std::vector<Atom> echoes_;
    bool keeps_bursts_ = false;

    double final_density_ = 0;  // A folded stay ends in a kink.

    // Each holds the worst from a panel, or a band of lags, onwards.
    std::vector<double> fourth_derivative_;
    static constexpr std::size_t atom_widths = 20, atom_bands = 32;
    std::vector<std::array<double, atom_bands>> atom_roughness_;
    double last_atom_ = 0;
};

}  // namespace lossq::detail
