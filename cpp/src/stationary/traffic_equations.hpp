#pragma once

#include <vector>

#include "model/problem.hpp"
#include "stationary/reduced_load.hpp"
#include "support/graph.hpp"

namespace lossq::detail {

/// The stationary rate offered to each stream: what comes from outside, plus what links bring.
/// A fixed population is taken as the limit of one that is very slowly replaced.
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

    /// The fullest stream of each loop that holds a fixed population.
    std::vector<std::size_t> hubs(const ReducedLoad& blocking) const;

private:
    struct Push {
        double power = 1, imbalance = 0;
        bool is_closed = false;  // if so, one plain scaling gives its population
    };

    double external(std::size_t stream) const;
    double present(std::size_t stream, const ReducedLoad& blocking) const;
    void rebalance(const std::vector<std::size_t>& loop, const ReducedLoad& blocking);

    const Problem& problem_;
    const StrongComponents loops_;
    const double replacement_;  // the share of a fixed population replaced in a unit of time
    std::vector<Push> pushes_;  // by loop
    std::vector<double> offered_;
    const std::vector<std::size_t>* runaway_ = nullptr;
};

}  // namespace lossq::detail
