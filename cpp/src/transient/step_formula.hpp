#pragma once

#include <array>
#include <cstddef>

namespace lossq::detail {

inline constexpr std::size_t max_order = 4;
inline constexpr std::size_t kept_nodes = max_order + 1;

/// One weight per node, the newest first.
using NodeWeights = std::array<double, kept_nodes>;

/// Three-point Gauss-Legendre quadrature, on a step that runs from -1 to 1. The weights sum to 1.
inline constexpr double gauss_positions[] = {-0.7745966692414834, 0, 0.7745966692414834};
inline constexpr double gauss_weights[] = {5. / 18, 8. / 18, 5. / 18};

/// The polynomial through a few nodes, as weights on their values.
class Interpolant {
public:
    Interpolant(const double* times, std::size_t count);

    NodeWeights at(double time) const;
    /// Its derivative at the first node.
    NodeWeights slope_at_first() const;

private:
    /// The way from each node to `position`, in spans; and 1 for a node that is not used.
    NodeWeights gaps_at(double position) const;

    double origin_, inverse_span_;
    NodeWeights slope_, offset_, factor_{};
};

/// A backward differentiation step to `time`: `alpha * y - sum(past[i] * y_i)` stands for y'.
struct StepFormula {
    /// `node_times` has `kept_nodes` places, and `known` accepted times in them, the newest first.
    StepFormula(double new_time, const double* node_times, std::size_t known, std::size_t order);

    double time, width;
    std::size_t order, predictor_nodes;
    double alpha = 0;
    NodeWeights past{};
    /// Extrapolates the accepted nodes to `time`.
    NodeWeights predictor{};
    /// Turns the gap between solution and prediction into the step's error.
    double error_factor;

    /// These weigh the new node first, then `order` accepted ones.
    Interpolant interpolant;
    std::array<NodeWeights, 3> gauss_points{};
    NodeWeights average{};
};

}  // namespace lossq::detail
