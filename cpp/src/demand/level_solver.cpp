#include "demand/level_solver.hpp"

#include <utility>

#include "demand/blend.hpp"
#include "demand/occupancy_blend.hpp"
#include "exact/run.hpp"
#include "methods/groups.hpp"
#include "support/checks.hpp"

namespace lossq::detail {

Average busiest_average(const Problem& periodic, Pacer& pacer) {
    const Levels& demand = periodic.demand;
    double busiest = 0;
    for (std::size_t level = 0; level < demand.factors().size(); ++level)
        if (demand.weights()[level] > 0) busiest = std::max(busiest, demand.factors()[level]);
    try {
        return Average(periodic.scaled(busiest), false, pacer);
    } catch (const ConvergenceError& error) {
        if (demand.factors().size() == 1) throw;
        throw ConvergenceError(std::string("in the busiest spells of demand, ") + error.what());
    }
}

double checked_tolerance(const SolveOptions& options) {
    if (options.tolerance) check_share("tolerance", *options.tolerance);
    return options.tolerance.value_or(options.method == Method::exact ? default_exact_tolerance
                                                                      : default_tolerance);
}

LevelSolver::LevelSolver(const Problem& problem, const SolveOptions& options, StayKernels& kernels,
                         Pacer& pacer)
    : method_(options.method),
      tolerance_(checked_tolerance(options)),
      max_states_(options.max_states) {
    if (method_ != Method::exact)
        setup_.emplace(problem, closures_of(method_), kernels, tolerance_, pacer);
}

Record LevelSolver::run_level(const Problem& level, const Watch& watch, Pacer& pacer, Rigour rigour,
                              std::optional<Record>& draft) const {
    if (!setup_) return run_exact(level, tolerance_, max_states_, watch, pacer);
    check_method_applies(method_, level);
    std::optional<Setup> own;
    if (!setup_->fits(level)) {
        StayKernels kernels(level, connected_parts(level), tolerance_);
        own.emplace(level, closures_of(method_), kernels, tolerance_, pacer);
    }
    const Setup& setup = own ? *own : *setup_;
    if (rigour == Rigour::draft)
        return draft.emplace(run_draft(level, setup, watch, tolerance_, pacer));
    if (!draft) return run_to_tolerance(level, setup, watch, tolerance_, pacer);
    return refine_draft(level, setup, watch, tolerance_, pacer, *std::exchange(draft, {}));
}

Record LevelSolver::run(const Problem& problem, const Watch& watch, Pacer& pacer, Rigour rigour,
                        Drafts& drafts) const {
    const std::vector<double>& factors = problem.demand.factors();
    const std::vector<double>& weights = problem.demand.weights();
    drafts.resize(factors.size());
    if (factors.size() == 1 && factors[0] == 1)
        return run_level(problem, watch, pacer, rigour, drafts[0]);

    if (problem.span.periodic && problem.can_wait()) busiest_average(problem, pacer);
    RecordBlend records;
    std::optional<OccupancyBlend> occupancy;
    if (watch.observer) occupancy.emplace(problem);
    const Watch each{watch.windows, occupancy ? occupancy->observer() : nullptr, true};
    for (std::size_t level = 0; level < factors.size(); ++level) {
        if (weights[level] == 0) continue;
        Pacer own = pacer.for_share(level, factors.size());
        Record record = run_level(problem.scaled(factors[level]), each, own, rigour, drafts[level]);
        records.add(std::move(record), factors[level], weights[level]);
        if (occupancy) occupancy->end_level(weights[level]);
        pacer.end_share(level, factors.size());
    }
    if (occupancy) occupancy->report(watch.observer);
    return records.take(problem, watch);
}

}  // namespace lossq::detail
