#pragma once

#include <algorithm>

#include "transient/step_formula.hpp"

namespace lossq::detail {

/// One value at each kept node, the newest first.
class NodeValues {
public:
    explicit NodeValues(double value = 0) { values_.fill(value); }

    double newest() const { return values_[0]; }
    double weigh(const NodeWeights& weights) const {
        double sum = 0;
        for (std::size_t i = 0; i < kept_nodes; ++i) sum += weights[i] * values_[i];
        return sum;
    }
    double operator[](std::size_t node) const { return values_[node]; }
    void shift(double by) {
        for (double& value : values_) value += by;
    }
    void push(double value) {
        std::copy_backward(values_.begin(), values_.end() - 1, values_.end());
        values_[0] = value;
    }

private:
    NodeWeights values_{};
};

}  // namespace lossq::detail
