#pragma once

#include <algorithm>
#include <cmath>

#include "transient/step_formula.hpp"

namespace lossq::detail {

/// Chooses the width and order of each step from the errors of those before.
class StepControl {
public:
    explicit StepControl(double first_width) : first_width_(first_width) {}

    void restart() { width_ = first_width_, order_ = 1, rejections_ = 0, is_first_ = true; }

    double width() const { return width_; }
    std::size_t order(std::size_t known_nodes) const {
        return std::min(order_, std::max<std::size_t>(1, known_nodes - 1));
    }

    void reject(const StepFormula& formula, double error) {
        const double factor = std::isinf(error) ? 0.5 : ideal_factor(formula, error);
        width_ = formula.width * std::clamp(factor, is_first_ ? 1e-3 : 0.1, 0.7);
        // Repeated failure means a kink, where a high order does harm.
        if (++rejections_ >= 2) order_ = std::max<std::size_t>(1, formula.order - 1);
    }

    void accept(const StepFormula& formula, double error) {
        // Higher orders are stable only under slower growth, so they wait until growth has slowed.
        constexpr double most_growth[max_order + 2] = {0, 10, 3, 1.7, 1.35, 0};
        const double factor = ideal_factor(formula, error);
        order_ = formula.order;
        if (factor < 1.5 * most_growth[order_ + 1])
            ++order_;
        else if (order_ > 2 && factor > 2.5 * most_growth[order_])
            --order_;
        width_ = formula.width * std::min(factor, rejections_ > 0 ? 1 : most_growth[order_]);
        if (is_first_) first_width_ = formula.width * std::min(factor, 10.0);
        rejections_ = 0, is_first_ = false;
    }

private:
    double ideal_factor(const StepFormula& formula, double error) const {
        const double power = is_first_ ? 1 : 1 / static_cast<double>(formula.order + 1);
        return std::pow(0.45 / std::max(error, 1e-10), power);
    }

    double first_width_, width_ = 0;
    std::size_t order_ = 1;
    int rejections_ = 0;
    bool is_first_ = true;
};

}  // namespace lossq::detail
