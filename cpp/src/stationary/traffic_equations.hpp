#pragma once

#include <vector>

#include "model/problem.hpp"
#include "stationary/reduced_load.hpp"

namespace lossq::detail {

/// The stationary rate offered to each stream: what comes from outside, plus what links bring.
class TrafficEquations {
public:
    /// The problem's rates must be constant.
    explicit TrafficEquations(const Problem& problem);

    /// Improves the rates under this blocking, and returns the largest relative change, of which
    /// `damping` is left for later sweeps.
    double sweep(const ReducedLoad& blocking, double damping);

    const std::vector<double>& offered() const { return offered_; }

    /// The streams of a loop whose traffic the last sweep found to have no bound, or null.
    const std::vector<std::size_t>* runaway() const { return runaway_; }

private:
    struct Push {
        double power = 1, imbalance = 0;
    };

    void find_loops();
    void rebalance(const std::vector<std::size_t>& loop, const ReducedLoad& blocking);

    const Problem& problem_;
    /// Sets of streams that all lead to each other, upstream first, and the set of each stream.
    std::vector<std::vector<std::size_t>> loops_;
    std::vector<std::size_t> loop_of_;
    std::vector<Push> pushes_;  // by loop
    std::vector<double> offered_;
    const std::vector<std::size_t>* runaway_ = nullptr;
};

}  // namespace lossq::detail
