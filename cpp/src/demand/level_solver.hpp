#pragma once

#include <lossq/solve.hpp>
#include <optional>

#include "model/problem.hpp"
#include "model/record.hpp"
#include "stationary/average.hpp"
#include "transient/run.hpp"

namespace lossq::detail {

/// At the highest level of demand, which needs the most servers. Refuses a cycle with no limit.
Average busiest_average(const Problem& periodic, Pacer& pacer);

/// The tolerance that `options` ask for.
double checked_tolerance(const SolveOptions& options);

enum class Rigour {
    draft,   ///< usually within the tolerance, at a fraction of the cost
    checked  ///< vouched for
};

/// One method at one tolerance, over every level of demand. Once made, it runs the same problem
/// with any servers, from any number of threads.
class LevelSolver {
public:
    /// A draft for each level, from which a checked run of the same problem can go on.
    using Drafts = std::vector<std::optional<Record>>;

    LevelSolver(const Problem& problem, const SolveOptions& options, StayKernels& kernels,
                Pacer& pacer);

    /// A draft fills `drafts`, and a checked run uses up any that are there.
    Record run(const Problem& problem, const Watch& watch, Pacer& pacer, Rigour rigour,
               Drafts& drafts) const;

private:
    Record run_level(const Problem& level, const Watch& watch, Pacer& pacer, Rigour rigour,
                     std::optional<Record>& draft) const;

    Method method_;
    double tolerance_;
    std::optional<std::int64_t> max_states_;
    std::optional<Setup> setup_;  // `exact` has none
};

}  // namespace lossq::detail
