#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "transient/step_formula.hpp"

namespace lossq::detail {

/// The state of one stream at one time, in customers.
struct Signals {
    double offered, blocked, admissions, present, leaving, carried;
    double external;  ///< the part of `offered` that comes from outside
};

/// The newest accepted times of a march, with the signals of every stream at each.
class Nodes {
public:
    explicit Nodes(std::size_t streams) {
        for (auto& signals : signals_) signals.resize(streams);
    }

    std::size_t known() const { return known_; }
    const double* times() const { return times_.data(); }
    double now() const { return times_[0]; }
    const std::vector<Signals>& newest() const { return signals_[0]; }

    /// Where the next node is worked out.
    std::vector<Signals>& trial() { return signals_.back(); }
    const std::vector<Signals>& trial() const { return signals_.back(); }

    /// Makes the trial the newest node.
    void push(double time) {
        std::rotate(signals_.begin(), signals_.end() - 1, signals_.end());
        std::copy_backward(times_.begin(), times_.end() - 1, times_.end());
        times_[0] = time;
        known_ = std::min(known_ + 1, kept_nodes);
    }

    /// Polynomials must not reach across a jump.
    void forget() { known_ = 0; }

    /// Weighs the accepted nodes; unused weights are zero.
    Signals weigh(std::size_t stream, const NodeWeights& weights) const {
        Signals sum{};
        for (std::size_t node = 0; node < kept_nodes; ++node) {
            const Signals& value = signals_[node][stream];
            const double w = weights[node];
            sum = {sum.offered + w * value.offered,       sum.blocked + w * value.blocked,
                   sum.admissions + w * value.admissions, sum.present + w * value.present,
                   sum.leaving + w * value.leaving,       sum.carried + w * value.carried,
                   sum.external + w * value.external};
        }
        return sum;
    }

    double weigh(std::size_t stream, double Signals::* signal, const NodeWeights& weights) const {
        double sum = 0;
        for (std::size_t node = 0; node < kept_nodes; ++node)
            sum += weights[node] * signals_[node][stream].*signal;
        return sum;
    }

    /// Weighs one signal of all but the first node of a step's interpolant, which is the trial.
    double weigh_before_trial(std::size_t stream, double Signals::* signal,
                              const NodeWeights& weights) const {
        double sum = 0;
        for (std::size_t node = 1; node < kept_nodes; ++node)
            sum += weights[node] * signals_[node - 1][stream].*signal;
        return sum;
    }

    const Signals& at(std::size_t node, std::size_t stream) const { return signals_[node][stream]; }

private:
    std::array<std::vector<Signals>, kept_nodes + 1> signals_;
    NodeWeights times_{};
    std::size_t known_ = 0;
};

}  // namespace lossq::detail
