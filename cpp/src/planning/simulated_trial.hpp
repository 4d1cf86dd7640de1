#pragma once

#include "model/record.hpp"
#include "planning/requirements.hpp"

namespace lossq::detail {

/// How one choice of servers is simulated, where `chain` cannot take the model. A cycle starts
/// with only its fixed population, and warms up for whole periods.
struct SimulatedTrial {
    /// Throws `ConvergenceError` if a cycle has no limit.
    SimulatedTrial(const Model& staffed, const Span& span, double tolerance, Pacer& pacer);

    Result run(const Progress& progress, std::optional<std::int64_t> threads) const;
    Record run(const Requirements& requirements, Pacer& pacer) const;

    Span span;
    Model model;
    double warm_up = 0;
    std::int64_t replications = 0;
};

}  // namespace lossq::detail
