#include "planning/evaluator.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/access.hpp"
#include "planning/tuning.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {

Evaluator::Evaluator(const Model& model, const PlanRequest& request, Pacer& pacer)
    : requirements_(model, request),
      given_(model),
      // The model's own servers are about to be replaced, so they need not fit the period.
      model_(model.with_servers(requirements_.schedules(model, requirements_.level_capacity(0)))
                 .sampled(requirements_.span.length, requirements_.span.step,
                          requirements_.span.periodic, requirements_.tolerance)),
      problem_(model_, requirements_.span, rate_accuracy(requirements_.tolerance), pacer),
      solver_(problem_, {Method::chain, requirements_.tolerance, {}, {}, {}}, Runs::many, pacer) {}

double Evaluator::draft_step() const {
    return std::max(requirements_.span.step,
                    requirements_.span.length / planning::most_draft_outputs);
}

Record Evaluator::run(const std::vector<Servers>& servers, Pacer& pacer, Rigour rigour) const {
    Span span = requirements_.span;
    if (rigour == Rigour::draft) span.step = draft_step();
    const Problem staffed(model_.with_servers(servers), span,
                          rate_accuracy(requirements_.tolerance), pacer);
    return solver_.run(staffed, {requirements_.shift_index.get(), {}, has_peak_target()}, pacer,
                       rigour);
}

Record Evaluator::draft(const std::vector<Servers>& servers, Pacer& pacer) const {
    if (draft_step() == requirements_.span.step) {  // or else a draft would lack outputs
        Record record = run(servers, pacer, Rigour::draft);
        const double gap = std::abs(losses(record).shortfall());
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
    const Losses lost = losses(record);
    std::optional<double> peak_turned_away;
    for (std::size_t shift = 0; has_peak_target() && shift < requirements_.shift_count(); ++shift)
        peak_turned_away = std::max(peak_turned_away.value_or(0),
                                    lost.of_target(shift, requirements_.targets.front()));
    std::vector<double> peaks = record.result.peak_blocking;
    return {{},
            given_.with_servers(servers),
            std::move(record.result),
            std::move(peaks),
            lost.shortfall() <= 0,
            requirements_.tolerance,
            cost,
            requirements_.shifts,
            peak_turned_away};
}

Plan Evaluator::plan(const Capacity& capacity, Record record) const {
    Plan found = plan(schedules(capacity), std::move(record));
    found.servers = capacity;
    return found;
}

}  // namespace lossq::detail
