#pragma once

#include <lossq/export.h>

#include <cstdint>
#include <lossq/callbacks.hpp>
#include <lossq/model.hpp>
#include <lossq/result.hpp>
#include <optional>
#include <vector>

namespace lossq {

struct SimulateOptions {
    /// The default is every core that the process may use. Results do not depend on it.
    std::optional<std::int64_t> threads;
    /// Time simulated before the curves begin; their time 0 is the model's time `warm_up`.
    double warm_up = 0;
    Progress progress;
    OccupancyObserver observer;
};

/// Averages `replications` independent runs, with standard errors.
LOSSQ_API Result simulate(const Model& model, double horizon, double step,
                          std::int64_t replications, std::uint64_t seed,
                          const SimulateOptions& options = {});

/// Opaque counters. Those of disjoint replications add element by element, modulo 2^64.
using SimulationCounts = std::vector<std::uint64_t>;

/// Runs the replications `first` to `first + count - 1`, to spread a simulation over machines.
LOSSQ_API SimulationCounts simulate_part(const Model& model, double horizon, double step,
                                         std::int64_t first, std::int64_t count, std::uint64_t seed,
                                         const SimulateOptions& options = {});

/// Turns the summed counters of all parts into what `simulate` returns.
LOSSQ_API Result summarise_parts(const Model& model, double horizon, double step,
                                 const SimulationCounts& counts,
                                 const SimulateOptions& options = {});

}  // namespace lossq
