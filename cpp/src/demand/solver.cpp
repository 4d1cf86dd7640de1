#include "demand/solver.hpp"

#include <utility>

#include "demand/blend.hpp"
#include "demand/occupancy_blend.hpp"
#include "exact/run.hpp"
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

Solver::Solver(const Problem& problem, Method method, double tolerance, Pacer& pacer)
    : tolerance_(tolerance) {
    if (method != Method::exact) setup_.emplace(problem, method, tolerance, pacer);
}

Record Solver::run_level(const Problem& level, const Watch& watch, Rigour rigour,
                         Pacer& pacer) const {
    Record record = setup_ ? (rigour == Rigour::draft ? run_draft : run_to_tolerance)(
                                 level, *setup_, watch, tolerance_, pacer)
                           : Record{run_exact(level, tolerance_, watch.observer, pacer)};
    if (watch.keeps_trace && record.trace.time.empty())
        record.trace = {record.result.time, record.result.blocking, record.result.arrival_rate};
    return record;
}

Record Solver::run(const Problem& problem, const Watch& watch, Rigour rigour, Pacer& pacer) const {
    const std::vector<double>&factors = problem.demand.factors(),
          &weights = problem.demand.weights();
    if (factors.size() == 1 && factors[0] == 1) return run_level(problem, watch, rigour, pacer);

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
        records.add(run_level(problem.scaled(factors[level]), each, rigour, own), factors[level],
                    weights[level]);
        if (occupancy) occupancy->end_level(weights[level]);
        report(1);
    }
    if (occupancy) occupancy->report(watch.observer);
    return records.take(problem, watch);
}

}  // namespace lossq::detail
