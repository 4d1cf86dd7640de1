#include "transient/step_formula.hpp"

#include <algorithm>

#include "transient/tuning.hpp"

namespace lossq::detail {
namespace {

/// The product of all the terms but one, for each one left out.
NodeWeights products_of_others(const NodeWeights& d) {
    static_assert(kept_nodes == 5);
    const double d01 = d[0] * d[1], d34 = d[3] * d[4];
    return {d[1] * d[2] * d34, d[0] * d[2] * d34, d01 * d34, d01 * d[2] * d[4], d01 * d[2] * d[3]};
}

NodeWeights with_new_node(double time, const double* node_times) {
    NodeWeights times{time};
    std::copy_n(node_times, kept_nodes - 1, times.begin() + 1);
    return times;
}

}  // namespace

Interpolant::Interpolant(const double* times, std::size_t count)
    : origin_(times[0]), inverse_span_(count > 1 ? 1 / (times[0] - times[count - 1]) : 1) {
    for (std::size_t i = 0; i < kept_nodes; ++i) {
        slope_[i] = i < count ? 1 : 0;
        offset_[i] = i < count ? (origin_ - times[i]) * inverse_span_ : 1;
    }
    for (std::size_t i = 0; i < count; ++i) {
        NodeWeights gaps = gaps_at(-offset_[i]);
        gaps[i] = 1;
        factor_[i] = 1 / (gaps[0] * gaps[1] * (gaps[2] * gaps[3]) * gaps[4]);
    }
}

NodeWeights Interpolant::gaps_at(double position) const {
    NodeWeights gaps;
    for (std::size_t i = 0; i < kept_nodes; ++i) gaps[i] = slope_[i] * position + offset_[i];
    return gaps;
}

NodeWeights Interpolant::at(double time) const {
    NodeWeights weights = products_of_others(gaps_at((time - origin_) * inverse_span_));
    for (std::size_t i = 0; i < kept_nodes; ++i) weights[i] *= factor_[i];
    return weights;
}

NodeWeights Interpolant::slope_at_first() const {
    NodeWeights gaps = offset_;
    gaps[0] = inverse_span_;
    NodeWeights weights = products_of_others(gaps);
    weights[0] = 0;
    for (std::size_t i = 1; i < kept_nodes; ++i) weights[0] -= weights[i] *= factor_[i];
    return weights;
}

StepFormula::StepFormula(double new_time, const double* node_times, std::size_t known,
                         std::size_t step_order)
    : time(new_time),
      width(new_time - node_times[0]),
      order(step_order),
      predictor_nodes(std::min(known, order + 1)),
      predictor(Interpolant(node_times, predictor_nodes).at(time)),
      interpolant(with_new_node(new_time, node_times).data(), order + 1) {
    const NodeWeights slope = interpolant.slope_at_first();
    alpha = slope[0];
    for (std::size_t i = 1; i < kept_nodes; ++i) past[i - 1] = -slope[i];
    // With one node known the prediction is level, and a part of the whole change is the error.
    error_factor =
        known == 1 ? tuning::first_step_error_share : 1 / (alpha * (time - node_times[order]));

    for (std::size_t point = 0; point < 3; ++point) {
        gauss_points[point] = interpolant.at(time - (1 - gauss_positions[point]) / 2 * width);
        for (std::size_t i = 0; i < kept_nodes; ++i)
            average[i] += gauss_weights[point] * gauss_points[point][i];
    }
}

}  // namespace lossq::detail
