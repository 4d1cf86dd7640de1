#include "transient/step_formula.hpp"

#include <algorithm>

#include "transient/tuning.hpp"

namespace lossq::detail {
namespace {

Interpolant through_new_node(double time, const double* node_times, std::size_t order) {
    NodeWeights times{time};
    std::copy_n(node_times, order, times.begin() + 1);
    return {times.data(), order + 1};
}

}  // namespace

Interpolant::Interpolant(const double* times, std::size_t count)
    : count_(count),
      origin_(times[0]),
      inverse_span_(count > 1 ? 1 / (times[0] - times[count - 1]) : 1) {
    for (std::size_t i = 0; i < count; ++i) position_[i] = (times[i] - origin_) * inverse_span_;
    for (std::size_t i = 0; i < count; ++i) {
        double product = 1;
        for (std::size_t j = 0; j < count; ++j) product *= j == i ? 1 : position_[i] - position_[j];
        factor_[i] = 1 / product;
    }
}

NodeWeights Interpolant::at(double time) const {
    static_assert(kept_nodes == 5);
    const double x = (time - origin_) * inverse_span_;
    NodeWeights d;
    for (std::size_t i = 0; i < kept_nodes; ++i) d[i] = i < count_ ? x - position_[i] : 1;
    const double d01 = d[0] * d[1], d34 = d[3] * d[4];
    return {factor_[0] * d[1] * d[2] * d34, factor_[1] * d[0] * d[2] * d34, factor_[2] * d01 * d34,
            factor_[3] * d01 * d[2] * d[4], factor_[4] * d01 * d[2] * d[3]};
}

StepFormula::StepFormula(double new_time, const double* node_times, std::size_t known,
                         std::size_t step_order)
    : time(new_time),
      width(new_time - node_times[0]),
      order(step_order),
      predictor_nodes(std::min(known, order + 1)),
      interpolant(through_new_node(new_time, node_times, order)) {
    predictor = Interpolant(node_times, predictor_nodes).at(time);
    const NodeWeights lower = Interpolant(node_times, order).at(time);
    for (std::size_t i = 0; i < order; ++i) {
        const double inverse_gap = 1 / (time - node_times[i]);
        alpha += inverse_gap;
        past[i] = lower[i] * inverse_gap;
    }
    // With one node known the prediction is level, and a part of the whole change is the error.
    error_factor =
        known == 1 ? tuning::first_step_error_share : 1 / (alpha * (time - node_times[order]));

    for (std::size_t point = 0; point < 3; ++point) {
        gauss_points[point] = interpolant.at(time - (1 - gauss_positions[point]) / 2 * width);
        for (std::size_t i = 0; i <= order; ++i)
            average[i] += gauss_weights[point] * gauss_points[point][i];
    }
}

}  // namespace lossq::detail
