#include "planning/evaluator.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "methods/groups.hpp"
#include "model/access.hpp"
#include "planning/simulated_trial.hpp"
#include "planning/tuning.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {

Evaluator::Evaluator(const Model& model, const PlanRequest& request, Pacer& pacer)
    : requirements_(model, request),
      given_(model.with_answer_times(plan_answer_times(model, request))),
      // The model's own servers are about to be replaced, so they need not fit the period.
      model_(given_.with_servers(requirements_.schedules(model, requirements_.level_capacity(0)))
                 .sampled(requirements_.span.length, requirements_.span.step,
                          requirements_.span.periodic, requirements_.tolerance)),
      problem_(model_, requirements_.span, rate_accuracy(requirements_.tolerance), pacer),
      solver_(problem_, {Method::chain, requirements_.tolerance, {}, {}, {}}, Runs::many, pacer),
      simulates_(!chain_applies(problem_)) {}

double Evaluator::draft_step() const {
    return std::max(requirements_.span.step,
                    requirements_.span.length / planning::most_draft_outputs);
}

Record Evaluator::run(const std::vector<Servers>& servers, Pacer& pacer, Rigour rigour) const {
    if (simulates_)
        return SimulatedTrial(model_.with_servers(servers), requirements_.span,
                              requirements_.tolerance, pacer)
            .run(requirements_, pacer);
    Span span = requirements_.span;
    if (rigour == Rigour::draft) span.step = draft_step();
    const Problem staffed(model_.with_servers(servers), span,
                          rate_accuracy(requirements_.tolerance), pacer);
    return solver_.run(staffed, {requirements_.shift_index.get(), {}, has_peak_target()}, pacer,
                       rigour);
}

Record Evaluator::draft(const std::vector<Servers>& servers, Pacer& pacer) const {
    if (!simulates_ &&
        draft_step() == requirements_.span.step) {  // or else a draft would lack outputs
        Record record = run(servers, pacer, Rigour::draft);
        const double gap = std::abs(losses(servers, record).shortfall());
        if (gap > planning::close_call * requirements_.tolerance) return record;
    }
    return run(servers, pacer, Rigour::checked);
}

Plan Evaluator::plan(const std::vector<Servers>& servers, Record record) const {
    double cost = 0;
    for (const std::size_t pool : requirements_.planned)
        cost += servers[pool].is_unlimited()
                    ? infinity
                    : requirements_.pool_costs[pool] *
                          Access::curve(servers[pool])->average(0, requirements_.span.length);
    const Losses lost = losses(servers, record);
    std::optional<double> peak_turned_away;
    for (std::size_t shift = 0; has_peak_target() && shift < requirements_.shift_count(); ++shift)
        peak_turned_away = std::max(peak_turned_away.value_or(0),
                                    lost.of_target(shift, requirements_.targets.front()));
    std::vector<double> peaks = record.result.peak_blocking;
    Plan found{{},
               given_.with_servers(servers),
               std::move(record.result),
               std::move(peaks),
               lost.shortfall() <= 0,
               requirements_.tolerance,
               cost,
               requirements_.shifts,
               peak_turned_away};
    for (std::size_t i = 0; problem_.has_lines && i < record.tallies.size(); ++i) {
        const Tally& tally = record.tallies[i];
        found.by_shift.push_back(
            {tally.offered, tally.lost + tally.abandoned, tally.offered - tally.lost - tally.late});
    }
    if (!simulates_) return found;
    Pacer silent({});
    const SimulatedTrial trial(model_.with_servers(servers), requirements_.span,
                               requirements_.tolerance, silent);
    found.replications = trial.replications, found.warm_up = trial.warm_up;
    return found;
}

Plan Evaluator::plan(const Capacity& capacity, Record record) const {
    Plan found = plan(schedules(capacity), std::move(record));
    found.servers = capacity;
    // A shrinkage such as 0.3 is not exact, and must not round 10 staff up to 11.
    constexpr double within_rounding = 1 - 1e-12;
    for (const std::int64_t servers : capacity) {
        const double staff = std::ceil(static_cast<double>(servers) /
                                       (1 - requirements_.shrinkage) * within_rounding);
        found.staff.push_back(servers == Plan::held ? servers
                                                    : static_cast<std::int64_t>(std::min(
                                                          staff, limits::formula_servers)));
    }
    return found;
}

}  // namespace lossq::detail
