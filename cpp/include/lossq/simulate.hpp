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
    /// Where a run to a standard error gives up. The default is about an hour's work for one core.
    std::optional<std::int64_t> max_replications = {};
};

/// Averages `replications` independent runs, with standard errors.
LOSSQ_API Result simulate(const Model& model, double horizon, double step,
                          std::int64_t replications, std::uint64_t seed,
                          const SimulateOptions& options = {});

struct Simulated {
    Result result;
    std::int64_t replications;  ///< `simulate` gives the same result with this many
};

/// Runs until no standard error of `blocking`, `lost_share` or `turned_away` is above
/// `standard_error`. Where a stream has under a twentieth of the busiest one's arrivals, its errors
/// may be larger in proportion. With a line, it also bounds those of `delayed` and of the totals
/// that are shares. Throws `ConvergenceError` if that needs too many replications.
LOSSQ_API Simulated simulate_until(const Model& model, double horizon, double step,
                                   double standard_error, std::uint64_t seed,
                                   const SimulateOptions& options = {});

/// Throws what `simulate` would for these arguments, before parts are sent anywhere.
/// Returns roughly how many events one replication has.
LOSSQ_API double check_simulation(const Model& model, double horizon, double step,
                                  std::int64_t replications, const SimulateOptions& options = {});

/// Opaque counters. Those of disjoint replications add element by element, modulo 2^64.
using SimulationCounts = std::vector<std::uint64_t>;

/// Runs the replications `first` to `first + count - 1`, to spread a simulation over machines.
LOSSQ_API SimulationCounts simulate_part(const Model& model, double horizon, double step,
                                         std::int64_t first, std::int64_t count, std::uint64_t seed,
                                         const SimulateOptions& options = {});

/// `simulate_until` in parts: given the summed counters so far, or none, how many replications to
/// have before asking again. It returns the number already run once they are enough.
LOSSQ_API std::int64_t replications_needed(const Model& model, double horizon, double step,
                                           const SimulationCounts& counts, double standard_error,
                                           const SimulateOptions& options = {});

/// Turns the summed counters of all parts into what `simulate` returns.
LOSSQ_API Result summarise_parts(const Model& model, double horizon, double step,
                                 const SimulationCounts& counts,
                                 const SimulateOptions& options = {});

}  // namespace lossq
