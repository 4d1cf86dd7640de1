#pragma once

#include <vector>

#include "kernels/kernels.hpp"
#include "model/panels.hpp"
#include "transient/history/cell.hpp"

namespace lossq::detail {

/// The continuous part of a stay, prepared for convolution: its repeated integrals, and how rough
/// it is.
class SmoothKernel {
public:
    explicit SmoothKernel(const Panels& survival);

    KernelTable table() const;
    Integrals at(double lag, double nudge) const;

    /// The share of all stays that are of this part and last any time.
    double lasting() const { return panels_[0].coefficient[0][0]; }
    double longest_stay() const { return edges_[edges_.size() - 2]; }

    /// Whether a short burst of admissions can come out as a short burst of departures.
    bool keeps_bursts() const { return keeps_bursts_; }

    /// Bounds the error in the departure rate, at lags from `panel` on, of replacing the admissions
    /// in a window of `width` by a parabola with the same moments, which is off by `gap`.
    double merging_error(std::uint32_t panel, double width, Gap gap) const;

private:
    void integrate(const Panels& survival);
    void measure_roughness(const Panels& survival);

    std::vector<double> edges_, inverse_width_;
    std::vector<KernelPanel> panels_;
    bool keeps_bursts_ = false;
    double final_density_ = 0;               // A folded stay ends in a kink.
    std::vector<double> fourth_derivative_;  // the worst from each panel onwards
};

}  // namespace lossq::detail
