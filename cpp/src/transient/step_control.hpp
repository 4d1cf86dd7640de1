#pragma once

#include "transient/step_formula.hpp"

namespace lossq::detail {

/// Chooses the width and order of each step from the errors of those before. After a jump, two
/// short and equal steps find the slope and the bend; the third is then already of full size.
class StepControl {
public:
    void restart(double opening_width) {
        width_ = opening_width, order_ = 1, rejections_ = taken_ = 0;
    }

    double width() const { return width_; }
    std::size_t order() const { return order_; }

    /// `error` is over what is allowed, and infinite if the step could not be solved.
    void reject(const StepFormula& formula, double error);
    void accept(const StepFormula& formula, double error);

private:
    bool is_damping() const;
    double ideal_factor(const StepFormula& formula, double error) const;

    double width_ = 0;
    std::size_t order_ = 1;
    int rejections_ = 0;
    std::size_t taken_ = 0;
};

}  // namespace lossq::detail
