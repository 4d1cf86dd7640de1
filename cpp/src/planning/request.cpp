// Filling in a request: its names, and the span that it leaves out.
#include <algorithm>
#include <lossq/span.hpp>

#include "model/periods.hpp"
#include "planning/requirements.hpp"
#include "support/checks.hpp"

namespace lossq {
namespace {

using namespace detail;

/// A stream's own name wins.
bool means_the_whole(const Names& names, const std::string& name) {
    const std::vector<std::string>& streams = names.streams();
    return name.empty() ||
           (name == "turned_away" && !std::count(streams.begin(), streams.end(), name));
}

double cycle_to_plan(const Model& model, const PlanRequest& request, std::optional<double> stated) {
    plan_tolerance(request);  // A bad target would pass for one that bears on no pool.
    const std::vector<std::size_t> planned = pools_to_plan(model, request);
    Periods needed(model);
    if (request.shift_period) {
        check_duration("shift_period", *request.shift_period);
        needed.add(*request.shift_period);
    }
    for (std::size_t pool = 0; pool < model.pools().size(); ++pool)
        if (!std::binary_search(planned.begin(), planned.end(), pool))
            needed.add_servers(pool, model.pools()[pool].servers);
    if (stated && needed.repeat_with(*stated)) return *stated;

    // The servers that the plan replaces need not repeat, but can be set beside it if they do.
    // Shifts come round with the cycle, so they take it from those servers only as a last resort.
    Periods all = needed;
    for (const std::size_t pool : planned) all.add_servers(pool, model.pools()[pool].servers);
    const bool is_steady = needed.shared() == 0.0, has_shifts = !request.shifts.empty();
    if (const double period = all.shared().value_or(0); period > 0 && (is_steady || !has_shifts))
        return period;
    if (is_steady && has_shifts)
        throw InvalidArgument(
            "nothing in the model repeats, so say how often the shifts come round: give "
            "shift_period, period or horizon");
    return needed.chosen({});
}

}  // namespace

PlanRequest with_terms(PlanRequest request, const Names& names, const NamedTerms& terms) {
    if (terms.target && names.kind() == Names::Kind::system)
        request.turned_away = terms.target;
    else if (terms.target)
        request.target = {*terms.target};
    for (const auto& [name, share] : terms.targets) {
        if (means_the_whole(names, name))
            request.turned_away = share;
        else
            request.stream_targets.push_back({names.stream_index(name, "target"), share});
    }
    for (const auto& [name, level] : terms.service_levels)
        request.service_levels.push_back(
            {level.share, level.within, names.stream_index(name, "service_level")});
    for (const auto& [name, wait] : terms.mean_waits)
        request.mean_waits.push_back({wait, names.stream_index(name, "mean_wait")});
    if (!terms.cost.empty()) request.cost.resize(names.pools().size(), 1);
    for (const auto& [name, cost] : terms.cost) request.cost[names.pool_index(name, "cost")] = cost;
    for (const std::string& name : terms.fixed)
        request.fixed.push_back(names.pool_index(name, "fixed"));
    return request;
}

std::vector<Target> plan_targets(const Model& model, const PlanRequest& request) {
    const std::vector<double> shares = targets_by_stream(model, request);
    std::vector<Target> targets;
    if (request.turned_away) targets.push_back({{}, *request.turned_away});
    std::vector<bool> is_listed(shares.size());
    const auto list = [&](std::size_t stream) {
        if (!is_listed[stream]) targets.push_back({stream, shares[stream]});
        is_listed[stream] = true;
    };
    for (std::size_t k = 0; !request.target.empty() && k < shares.size(); ++k) list(k);
    for (const StreamTarget& each : request.stream_targets) list(each.stream);
    return targets;
}

PlanRequest with_span(PlanRequest request, const Model& model, const SpanSettings& given,
                      const SpanSettings& stated) {
    request.horizon = given.horizon, request.period = given.period;
    if (!given.horizon && !given.period) {
        request.horizon = stated.horizon;
        if (!stated.horizon) request.period = cycle_to_plan(model, request, stated.period);
    }
    // Beside a horizon, the period is only that of the shifts.
    const SpanSettings run{request.horizon, request.horizon ? std::nullopt : request.period,
                           given.step};
    const RunSpan span = choose_span(model, run, stated);
    // The peaks of waits are read from the outputs, so no swing may fall between two.
    const bool reads_outputs = request.measure == Measure::peak && model.has_lines();
    request.step =
        reads_outputs ? finer_step(model, span.length, span.step).value_or(span.step) : span.step;
    return request;
}

}  // namespace lossq
