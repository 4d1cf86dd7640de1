#include "transient/history/smooth_kernel.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {
namespace {

// What a merge misses of a kernel's fourth derivative, and of a kink in it, per unit of gap.
constexpr double missed_of_smooth = 1.0 / 200, missed_of_kink = 0.25;
// A panel this narrow against its place is a cliff.
constexpr double cliff_width = 1e-9;

}  // namespace

SmoothKernel::SmoothKernel(const Panels& survival) {
    integrate(survival);
    measure_roughness(survival);
    for (const Panel& panel : survival.all())
        keeps_bursts_ |= -panel.slope(panel.begin) * panel.begin > tuning::bursty_density;
}

void SmoothKernel::integrate(const Panels& survival) {
    panels_.reserve(survival.all().size() + 1);
    Integrals carried{};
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

void SmoothKernel::measure_roughness(const Panels& survival) {
    fourth_derivative_.assign(panels_.size(), 0.0);
    final_density_ = std::abs(survival.all().back().slope(survival.end()));
    for (std::size_t i = survival.all().size(); i-- > 0;) {
        const Panel& panel = survival.all()[i];
        const auto& c = panel.coefficient;
        double steepest =
            std::max(std::abs(24 * c[4]), std::abs(24 * c[4] + 120 * c[5] + 360 * c[6]));
        // A cliff too narrow to fit is stored as a straight line, which would pass for smooth.
        if (panel.width <= cliff_width * panel.begin) steepest += std::abs(c[1]);
        fourth_derivative_[i] =
            std::max(fourth_derivative_[i + 1], steepest / square(square(panel.width)));
    }
}

KernelTable SmoothKernel::table() const {
    return {edges_.data(), inverse_width_.data(), panels_.data(),
            static_cast<std::uint32_t>(panels_.size())};
}

Integrals SmoothKernel::at(double lag, double nudge) const {
    Integrals values{};
    kernels().look_up(table(), lag, nudge, values.data());
    return values;
}

double SmoothKernel::merging_error(std::uint32_t panel, double width, Gap gap) const {
    const double missed =
        gap.typical * (missed_of_smooth * fourth_derivative_[panel] * square(square(width)) +
                       missed_of_kink * final_density_ * width);
    return std::min(missed, gap.worst * std::abs(panels_[panel].coefficient[0][0]));
}

}  // namespace lossq::detail
