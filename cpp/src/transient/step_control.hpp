#pragma once

#include "transient/step_formula.hpp"

namespace lossq::detail {

/// Chooses the width and order of each step from the errors of those before. After a jump, two
/// short and equal steps find the slope and the bend; the third is then already of full size.
class StepControl {
public:
    /// `swing_time` is how long the rates take to go round, or else the whole run.
    explicit StepControl(double swing_time) : swing_time_(swing_time) {}

    void restart(double opening_width) {
        width_ = opening_width, order_ = 1, rejections_ = 0, damped_until_ = taken_ = 0;
    }

    double width() const { return width_; }
    std::size_t order() const { return order_; }

    /// `error` is over what is allowed, and infinite if the step could not be solved.
    void reject(const StepFormula& formula, double error);
    void accept(const StepFormula& formula, double error);

private:
    bool is_damping();
    double ideal_factor(const StepFormula& formula, double error) const;

    double swing_time_, width_ = 0;
    std::size_t damped_until_ = 0;
    std::size_t order_ = 1;
    int rejections_ = 0;
    std::size_t taken_ = 0;
};

}  // namespace lossq::detail
