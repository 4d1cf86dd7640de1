#include "planning/requirements.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/access.hpp"
#include "model/lines.hpp"
#include "model/stream_checks.hpp"
#include "planning/tuning.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "transient/run.hpp"

namespace lossq::detail {
namespace {

constexpr double smallest_target = 1e-7;

Span span_of(const PlanRequest& request) {
    if (!request.horizon && !request.period)
        throw InvalidArgument(
            "give horizon, to plan from the model's start, or period, to plan the repeating cycle");
    if (request.horizon && request.period && (request.shifts.empty() || request.shift_period))
        throw InvalidArgument(
            "give horizon or period, not both, unless shifts repeat with the period");
    const Span span = request.horizon ? Span{*request.horizon, request.step}
                                      : Span{*request.period, request.step, true};
    output_count(span, 1);
    return span;
}

void check_index(const std::string& name, std::size_t index, std::size_t count) {
    if (index >= count)
        refuse(name, static_cast<double>(index), "less than " + std::to_string(count));
}

std::vector<double> costs_by_pool(const Model& model, std::vector<double> cost) {
    if (cost.empty()) cost.assign(model.pools().size(), 1);
    check_same_length("cost", cost.size(), "pools", model.pools().size());
    for (std::size_t pool = 0; pool < cost.size(); ++pool)
        if (!(cost[pool] > 0 && cost[pool] <= limits::largest_magnitude))
            refuse("the cost of " + label("pool", model.pools()[pool].name, pool), cost[pool],
                   "positive and finite");
    return cost;
}

void check_someone_can_leave(const Model& model) {
    for (const Stream& stream : model.streams())
        if (!stream.needs.empty() && leaving_share(stream.overflow) > 0) return;
    throw InvalidArgument(
        "nobody is ever turned away, since every refusal goes on to another stream; "
        "put the target on named streams");
}

/// The starts of the shifts. Those that come round within a cycle are repeated through it.
std::vector<double> shift_starts(const PlanRequest& request) {
    const std::vector<double>& shifts = request.shifts;
    if (shifts.empty()) {
        if (request.shift_period) throw InvalidArgument("shift_period needs shifts");
        return {};
    }
    check_limit(static_cast<double>(shifts.size()), limits::shifts, "shifts");
    check_all_non_negative("shifts", shifts);
    if (request.period) check_duration("period", *request.period);
    if (request.shift_period) check_duration("shift_period", *request.shift_period);
    const std::optional<double> round =
        request.shift_period ? request.shift_period : request.period;
    const double end = round ? *round : *request.horizon;
    for (std::size_t i = 0; i < shifts.size(); ++i)
        if (shifts[i] >= end || (i > 0 && shifts[i] <= shifts[i - 1]))
            refuse(indexed("shifts", i), shifts[i],
                   "after the shift before it, and before " + text(end));
    if (!round && shifts[0] > 0)
        refuse("shifts[0]", shifts[0], "0 unless the shifts repeat with a period");
    if (!request.shift_period || !request.period) return shifts;

    const double cycle = *request.period, rounds = std::ceil(cycle / end);
    if (shifts.back() >= cycle) refuse("the last shift", shifts.back(), "before " + text(cycle));
    check_limit(rounds * static_cast<double>(shifts.size()), limits::shifts, "shifts");
    std::vector<double> starts;
    for (double count = 0; count < rounds; ++count)
        for (const double shift : shifts)
            if (const double start = count * end + shift; start < cycle - time_fuzz(cycle))
                starts.push_back(start);
    return starts;
}

std::vector<double> shares_of_time(const Curve& index, std::size_t count, double end) {
    check_limit(index.jump_count(end), limits::jumps, "changes of shift");
    std::vector<double> shares(count);
    for (double time = 0, next; time < end; time = next) {
        next = std::min(end, index.next_jump(time));
        shares[static_cast<std::size_t>(index.at(time))] += (next - time) / end;
    }
    return shares;
}

}  // namespace

std::vector<double> targets_by_stream(const Model& model, const PlanRequest& request) {
    const std::vector<double>& given = request.target;
    if (given.size() > 1 && given.size() != model.columns())
        throw InvalidArgument("target must be one number, or one for each of the " +
                              std::to_string(model.columns()) +
                              " classes, stations or streams, got " + std::to_string(given.size()));
    std::vector<double> targets = given;
    targets.resize(model.columns(), given.empty() ? 1 : given[0]);
    for (const StreamTarget& each : request.stream_targets) {
        check_index("the stream of a target", each.stream, targets.size());
        targets[each.stream] = std::min(targets[each.stream], each.share);
    }
    return targets;
}

/// A pool that no target bears on would be cut to nothing, and starve those after it.
std::vector<std::size_t> pools_to_plan(const Model& model, const PlanRequest& request) {
    const std::vector<double> targets = targets_by_stream(model, request);
    std::vector<bool> is_wanted(model.pools().size());
    const auto want = [&](std::size_t k) {
        for (const Need& need : model.streams()[k].needs) is_wanted[need.pool] = true;
    };
    bool is_never_lost = false;
    for (std::size_t k = 0; k < model.columns(); ++k) {
        const bool has_target = targets[k] < 1 || request.turned_away,
                   waits = waits_it_out(model.streams()[k]);
        if ((has_target && !waits) || request.max_utilisation) want(k);
        is_never_lost |= has_target && waits;
    }
    for (const Bound& bound : wait_bounds(model, request)) want(*bound.index);
    for (const std::size_t pool : request.fixed) {
        check_index("a fixed pool", pool, is_wanted.size());
        is_wanted[pool] = false;
    }
    std::vector<std::size_t> limited, unlimited;
    for (std::size_t pool = 0; pool < is_wanted.size(); ++pool)
        if (is_wanted[pool])
            (model.pools()[pool].servers.is_unlimited() ? unlimited : limited).push_back(pool);
    if (limited.empty() && unlimited.empty() && is_never_lost)
        throw InvalidArgument(
            "a target on the share lost is always met, since the line has no limit and nobody "
            "gives up; plan for a service_level or a mean_wait");
    if (limited.empty() && unlimited.empty())
        throw InvalidArgument(
            "there is nothing to plan: no stream with a target needs a pool that is not fixed");
    return limited.empty() ? unlimited : limited;
}

bool same_servers(const Servers& one, const Servers& other) {
    return Access::curve(one)->has_steps_of(*Access::curve(other));
}

double leaving_share(const std::vector<Link>& overflow) {
    double leaving = 1;
    for (const Link& link : overflow) leaving -= link.probability;
    return leaving > chance_rounding ? leaving : 0;
}

Requirements::Requirements(const Model& model, const PlanRequest& request)
    : span(span_of(request)),
      measure(request.measure),
      tolerance(plan_tolerance(request)),
      max_utilisation(request.max_utilisation),
      shrinkage(request.shrinkage),
      turned_away(request.turned_away),
      stream_targets(targets_by_stream(model, request)),
      pool_costs(costs_by_pool(model, request.cost)),
      shifts(shift_starts(request)),
      shift_period(request.period ? request.period : request.shift_period) {
    planned = pools_to_plan(model, request);
    if (turned_away)
        check_someone_can_leave(model), targets.push_back({Bound::Figure::lost, {}, *turned_away});
    for (std::size_t k = 0; k < stream_targets.size(); ++k)
        if (stream_targets[k] < 1) targets.push_back({Bound::Figure::lost, k, stream_targets[k]});
    for (const Bound& bound : wait_bounds(model, request)) targets.push_back(bound);
    for (const std::size_t pool : planned)
        if (request.max_utilisation)
            targets.push_back({Bound::Figure::utilisation, pool, *request.max_utilisation});
    if (!(shrinkage >= 0 && shrinkage < 1))
        refuse("shrinkage", shrinkage, "at least 0 and less than 1");
    if (shifts.empty()) return;
    std::vector<double> indices(shifts.size());
    std::iota(indices.begin(), indices.end(), 0.0);
    shift_index = Access::curve(Servers::piecewise(shifts, indices, shift_period));
    shift_shares = shares_of_time(*shift_index, shifts.size(), span.length);
}

bool Requirements::is_planned(std::size_t pool) const {
    return std::binary_search(planned.begin(), planned.end(), pool);
}

double Requirements::target_for(std::size_t stream) const {
    return std::min(stream_targets[stream], turned_away.value_or(1));
}

Capacity Requirements::level_capacity(std::int64_t servers) const {
    Capacity capacity(pool_costs.size() * shift_count(), Plan::held);
    for (const std::size_t pool : planned)
        std::fill_n(&capacity[pool * shift_count()], shift_count(), servers);
    return capacity;
}

std::vector<Servers> Requirements::schedules(const Model& model, const Capacity& capacity) const {
    check_same_length("servers", capacity.size(), "pools times shifts",
                      model.pools().size() * shift_count());
    std::vector<Servers> result;
    for (std::size_t pool = 0; pool < model.pools().size(); ++pool) {
        const std::int64_t* const first = &capacity[pool * shift_count()];
        if (*first == Plan::held && !is_planned(pool))
            result.push_back(model.pools()[pool].servers);
        else if (shifts.empty())
            result.emplace_back(*first);
        else
            result.push_back(Servers::piecewise(
                shifts, std::vector<double>(first, first + shift_count()), shift_period));
    }
    return result;
}

double Requirements::cost(const Capacity& capacity) const {
    double total = 0;
    for (const std::size_t pool : planned)
        for (std::size_t shift = 0; shift < shift_count(); ++shift)
            total += pool_costs[pool] * shift_shares[shift] *
                     static_cast<double>(capacity[pool * shift_count() + shift]);
    return total;
}

}  // namespace lossq::detail

double lossq::plan_tolerance(const PlanRequest& request) {
    using namespace detail;
    std::vector<double> targets = request.target;
    if (request.turned_away) targets.push_back(*request.turned_away);
    for (const StreamTarget& each : request.stream_targets) targets.push_back(each.share);
    if (targets.empty() && request.service_levels.empty() && request.mean_waits.empty() &&
        !request.max_utilisation)
        throw InvalidArgument(
            "target must hold at least one share, got none; or give a service_level, a mean_wait "
            "or a max_utilisation");
    for (const double target : targets) {
        check_share("target", target);
        if (target < smallest_target) refuse("target", target, "at least " + text(smallest_target));
    }
    for (const ServiceLevel& level : request.service_levels) {
        check_share("the share of service_level", level.share);
        check_non_negative("the time of service_level", level.within);
        if (1 - level.share < smallest_target)
            refuse("the share of service_level", level.share,
                   "at most " + text(1 - smallest_target));
        targets.push_back(1 - level.share);
    }
    for (const MeanWait& each : request.mean_waits) check_duration("mean_wait", each.wait);
    if (const auto most = request.max_utilisation; most && !(*most > 0 && *most <= 1))
        refuse("max_utilisation", *most, "above 0 and at most 1");
    if (request.tolerance) check_share("tolerance", *request.tolerance);
    targets.push_back(1);
    const double smallest = *std::min_element(targets.begin(), targets.end());
    return request.tolerance.value_or(
        std::min(default_tolerance, smallest * planning::tolerance_per_target));
}
