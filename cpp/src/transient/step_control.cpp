#include "transient/step_control.hpp"

#include <algorithm>
#include <cmath>

#include "transient/tuning.hpp"

namespace lossq::detail {
namespace {

constexpr double least_error = 1e-10;  // keeps the growth after an exact step finite

}  // namespace

double StepControl::ideal_factor(const StepFormula& formula, double error) const {
    const double room = tuning::aimed_error / std::max(error, least_error);
    return taken_ == 0 ? room : std::pow(room, 1 / static_cast<double>(formula.order + 1));
}

/// Orders above 2 can keep a fast oscillation alive, which then holds the steps short for ever. A
/// spell of second order damps it. It is tried each time that the count of steps doubles.
bool StepControl::is_damping() {
    const bool is_due = taken_ >= tuning::steps_before_damping && (taken_ & (taken_ - 1)) == 0;
    if (is_due && width_ < tuning::stuck_share * swing_time_)
        damped_until_ = taken_ + tuning::damping_steps;
    return taken_ < damped_until_;
}

void StepControl::reject(const StepFormula& formula, double error) {
    const double factor =
        std::isinf(error) ? tuning::cut_after_failure : ideal_factor(formula, error);
    const double deepest = taken_ == 0 ? tuning::deepest_first_cut : tuning::deepest_cut;
    width_ = formula.width * std::clamp(factor, deepest, tuning::gentlest_cut);
    if (++rejections_ >= tuning::rejections_at_kink)
        order_ = std::max<std::size_t>(1, formula.order - 1);
}

void StepControl::accept(const StepFormula& formula, double error) {
    double factor = ideal_factor(formula, error);
    order_ = formula.order;
    if (taken_ == 0) {
        factor = 1;
    } else if (taken_ == 1) {
        // The first-order slope is half an opening step late, which bounds the next step too.
        factor = std::min({tuning::second_order_gain * factor, 1 / std::max(error, least_error),
                           tuning::most_opening_growth});
        order_ = 2;
    } else {
        if (is_damping())
            order_ = std::min<std::size_t>(order_ + 1, 2);
        else if (factor < tuning::raise_order_within * tuning::most_growth[order_ + 1])
            ++order_;
        else if (order_ > 2 && factor > tuning::lower_order_beyond * tuning::most_growth[order_])
            --order_;
        factor = std::min(factor, rejections_ > 0 ? 1 : tuning::most_growth[order_]);
    }
    width_ = formula.width * factor;
    rejections_ = 0, ++taken_;
}

}  // namespace lossq::detail
