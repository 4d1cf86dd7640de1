#include "demand/solver.hpp"

#include <utility>

#include "demand/blend.hpp"
#include "demand/occupancy_blend.hpp"
#include "exact/run.hpp"
#include "methods/groups.hpp"
#include "support/checks.hpp"

namespace lossq::detail {
namespace {

/// Enough work, in a `Pacer`'s terms, to make it read the clock.
constexpr double long_while = 1e9;

}  // namespace

double checked_tolerance(const SolveOptions& options) {
    if (options.tolerance) check_share("tolerance", *options.tolerance);
    return options.tolerance.value_or(options.method == Method::exact ? default_exact_tolerance
                                                                      : default_tolerance);
}

Solver::Solver(const Problem& problem, const SolveOptions& options, Pacer& pacer)
    : method_(options.method),
      tolerance_(checked_tolerance(options)),
      max_states_(options.max_states) {
    if (method_ != Method::exact) setup_.emplace(problem, closures_of(method_), tolerance_, pacer);
}

Record Solver::run_level(const Problem& level, const Watch& watch, Pacer& pacer, Rigour rigour,
                         std::optional<Record>* draft) const {
    if (!setup_) return run_exact(level, tolerance_, max_states_, watch, pacer);
    check_method_applies(method_, level);
    std::optional<Setup> own;
    const Setup& setup =
        setup_->fits(level) ? *setup_ : own.emplace(level, closures_of(method_), tolerance_, pacer);
    if (rigour == Rigour::draft) {
        Record record = run_draft(level, setup, watch, tolerance_, pacer);
        if (draft) *draft = record;
        return record;
    }
    if (!draft || !*draft) return run_to_tolerance(level, setup, watch, tolerance_, pacer);
    return refine_draft(level, setup, watch, tolerance_, pacer, *std::exchange(*draft, {}));
}

Record Solver::run(const Problem& problem, const Watch& watch, Pacer& pacer, Rigour rigour,
                   Drafts* drafts) const {
    const std::vector<double>& factors = problem.demand.factors();
    const std::vector<double>& weights = problem.demand.weights();
    if (drafts) drafts->resize(factors.size());
    const auto draft_of = [&](std::size_t level) { return drafts ? &(*drafts)[level] : nullptr; };
    if (factors.size() == 1 && factors[0] == 1)
        return run_level(problem, watch, pacer, rigour, draft_of(0));

    RecordBlend records;
    std::optional<OccupancyBlend> occupancy;
    if (watch.observer) occupancy.emplace(problem);
    const Watch each{watch.windows, occupancy ? occupancy->observer() : nullptr, true};
    for (std::size_t level = 0; level < factors.size(); ++level) {
        if (weights[level] == 0) continue;
        const auto report = [&](double fraction) {
            const double done = static_cast<double>(level) + fraction;
            pacer.tick(done / static_cast<double>(factors.size()), long_while);
            return true;
        };
        Pacer own(report);
        Record record =
            run_level(problem.scaled(factors[level]), each, own, rigour, draft_of(level));
        records.add(std::move(record), factors[level], weights[level]);
        if (occupancy) occupancy->end_level(weights[level]);
        report(1);
    }
    if (occupancy) occupancy->report(watch.observer);
    return records.take(problem, watch);
}

}  // namespace lossq::detail
