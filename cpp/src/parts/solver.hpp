#pragma once

#include <vector>

#include "demand/level_solver.hpp"
#include "model/parts.hpp"
#include "parts/recent.hpp"

namespace lossq::detail {

/// Makes the refusals of `exact` at once, for each part.
void check_exact_parts(const Problem& problem, std::optional<std::int64_t> max_states);

/// Whether a solver will run again, with the same watch and no observer.
enum class Runs { one, many };

/// One method at one tolerance. Parts that nothing joins are solved apart, so that none pays for
/// the jumps, steps and cycles of another. Once made, it runs the same problem with any servers,
/// from any number of threads, and solves again only the parts whose servers are new.
class Solver {
public:
    Solver(const Problem& problem, const SolveOptions& options, Runs runs, Pacer& pacer);

    Record run(const Problem& problem, const Watch& watch, Pacer& pacer,
               Rigour rigour = Rigour::checked) const;

private:
    struct Memory {
        Recent<Record> drafted, checked;
        Recent<LevelSolver::Drafts> drafts;
    };

    /// `own` is the part as a problem.
    Record solve(std::size_t part, const Problem& own, const Staffing& staffing, const Watch& watch,
                 Pacer& pacer, Rigour rigour) const;
    std::shared_ptr<const Record> recall_or_solve(std::size_t part, const Problem& whole,
                                                  const Watch& watch, Pacer& pacer,
                                                  Rigour rigour) const;

    Method method_;
    std::optional<std::int64_t> max_states_;
    Runs runs_;
    std::vector<Part> parts_;
    std::vector<LevelSolver> solvers_;
    mutable std::vector<Memory> memories_;
};

}  // namespace lossq::detail
