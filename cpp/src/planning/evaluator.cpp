#include "planning/evaluator.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "model/access.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

constexpr double smallest_target = 1e-7;

/// Fine enough to tell a target from its neighbours.
double tolerance_for(const std::vector<double>& targets, std::size_t columns) {
    if (targets.size() != 1 && targets.size() != columns)
        throw InvalidArgument("target must be one number, or one for each of the " +
                              std::to_string(columns) + " classes or stations, got " +
                              std::to_string(targets.size()));
    for (const double target : targets) {
        check_share("target", target);
        if (target < smallest_target) refuse("target", target, "at least " + text(smallest_target));
    }
    return std::min(default_tolerance, *std::min_element(targets.begin(), targets.end()) / 10);
}

Span span_of(const PlanRequest& request) {
    if (!request.horizon && !request.period)
        throw InvalidArgument(
            "give horizon, to plan from the model's start, or period, to plan the repeating cycle");
    if (request.horizon && request.period && request.shifts.empty())
        throw InvalidArgument(
            "give horizon or period, not both, unless shifts repeat with the period");
    return request.horizon ? Span{*request.horizon, request.step}
                           : Span{*request.period, request.step, true};
}

std::shared_ptr<const Curve> shift_index(const PlanRequest& request) {
    output_count(span_of(request), 1);
    const std::vector<double>& shifts = request.shifts;
    if (shifts.empty()) return nullptr;
    check_limit(static_cast<double>(shifts.size()), limits::shifts, "shifts");
    check_all_non_negative("shifts", shifts);
    if (request.period) check_duration("period", *request.period);
    const double end = request.period ? *request.period : *request.horizon;
    for (std::size_t i = 0; i < shifts.size(); ++i)
        if (shifts[i] >= end || (i > 0 && shifts[i] <= shifts[i - 1]))
            refuse(indexed("shifts", i), shifts[i],
                   "after the shift before it, and before " + text(end));
    if (!request.period && shifts[0] > 0)
        refuse("shifts[0]", shifts[0], "0 unless the shifts repeat with a period");
    std::vector<double> indices(shifts.size());
    std::iota(indices.begin(), indices.end(), 0.0);
    return Access::curve(Servers::piecewise(shifts, indices, request.period));
}

}  // namespace

Evaluator::Evaluator(const Model& model, const PlanRequest& request)
    : model_(model),
      request_(request),
      pacer_(request.progress),
      tolerance_(tolerance_for(request.target, model.columns())),
      shift_index_(shift_index(request)),
      // The model's own servers are about to be replaced, so they need not fit the period.
      problem_(model.with_servers(schedules(Capacity(model.stations().size() * shift_count()))),
               span_of(request), rate_accuracy(tolerance_), pacer_),
      setup_(problem_, Method::chain, tolerance_, pacer_) {
    if (shift_index_)
        check_limit(shift_index_->jump_count(problem_.end()), limits::jumps, "changes of shift");
}

std::vector<Servers> Evaluator::schedules(const Capacity& capacity) const {
    check_same_length("servers", capacity.size(), "stations times shifts",
                      model_.stations().size() * shift_count());
    std::vector<Servers> result;
    for (const std::int64_t* first = capacity.data(); result.size() < model_.stations().size();
         first += shift_count()) {
        if (request_.shifts.empty())
            result.emplace_back(*first);
        else
            result.push_back(Servers::piecewise(request_.shifts,
                                                std::vector<double>(first, first + shift_count()),
                                                request_.period));
    }
    return result;
}

Record Evaluator::run(const Capacity& capacity) {
    const Model staffed = model_.with_servers(schedules(capacity));
    for (std::size_t i = 0; i < problem_.pools.size(); ++i)
        problem_.pools[i].servers = Access::curve(staffed.stations()[i].servers);
    return run_to_tolerance(problem_, setup_, {shift_index_.get(), {}}, tolerance_, pacer_);
}

double Evaluator::loss(const Record& record, std::size_t shift, std::size_t stream) const {
    const Tally& tally = record.tallies[shift * problem_.streams.size() + stream];
    // Rounding alone can route a trace of arrivals into a shift that has none.
    if (request_.measure == Measure::overall &&
        tally.offered <= 1e-9 * record.result.offered[stream])
        return 0;
    return request_.measure == Measure::peak ? tally.peak : share(tally.lost, tally.offered);
}

bool Evaluator::meets_target(const Record& record) const {
    for (std::size_t shift = 0; shift < shift_count(); ++shift)
        for (std::size_t k = 0; k < problem_.streams.size(); ++k)
            if (loss(record, shift, k) > target(k)) return false;
    return true;
}

Plan Evaluator::plan(const Capacity& capacity, Record record) const {
    std::vector<double> peak(problem_.streams.size());
    for (std::size_t i = 0; i < record.tallies.size(); ++i)
        peak[i % peak.size()] = std::max(peak[i % peak.size()], record.tallies[i].peak);
    const bool meets = meets_target(record);
    return {capacity,
            model_.with_servers(schedules(capacity)),
            std::move(record.result),
            std::move(peak),
            meets,
            tolerance_};
}

}  // namespace lossq::detail
