#pragma once

#include <lossq/solve.hpp>
#include <optional>

#include "model/problem.hpp"
#include "model/record.hpp"
#include "transient/run.hpp"

namespace lossq::detail {

/// The tolerance that `options` ask for.
double checked_tolerance(const SolveOptions& options);

enum class Rigour {
    draft,   ///< usually within the tolerance, at a fraction of the cost
    checked  ///< vouched for
};

/// One method at one tolerance, over every level of demand. Once made, it runs the same problem
/// with any servers, from any number of threads.
class Solver {
public:
    Solver(const Problem& problem, Method method, double tolerance, Pacer& pacer);

    Record run(const Problem& problem, const Watch& watch, Rigour rigour, Pacer& pacer) const;

private:
    Record run_level(const Problem& level, const Watch& watch, Rigour rigour, Pacer& pacer) const;

    double tolerance_;
    std::optional<Setup> setup_;  // `exact` has none
};

}  // namespace lossq::detail
