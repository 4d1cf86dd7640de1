#include <algorithm>
#include <cmath>
#include <lossq/verdict.hpp>
#include <utility>

#include "planning/losses.hpp"
#include "planning/tuning.hpp"
#include "support/checks.hpp"
#include "support/numbers.hpp"

namespace lossq {
namespace {

using namespace detail;

/// A value less so many of its standard errors, of which a solved result has none.
double less_errors(const std::vector<double>& values, const std::vector<double>& standard_errors,
                   std::size_t index, double errors) {
    return values[index] - (standard_errors.empty() ? 0 : errors * standard_errors[index]);
}

double or_zero(const std::vector<double>& values, std::size_t index) {
    return values.empty() ? 0 : values[index];
}

/// A figure of one stream over the whole run, and its standard error.
std::pair<double, double> over_run(const Result& result, Bound::Figure figure, std::size_t k) {
    if (figure == Bound::Figure::wait)
        return {result.mean_wait[k], or_zero(result.mean_wait_stderr, k)};
    if (figure == Bound::Figure::late && !result.service_level.empty())
        return {1 - result.service_level[k], or_zero(result.service_level_stderr, k)};
    return {result.lost_share[k] + or_zero(result.abandoned_share, k),
            or_zero(result.lost_share_stderr, k) + or_zero(result.abandoned_share_stderr, k)};
}

/// The same at one output, less so many standard errors. The curves of waits have none, so that of
/// the whole run stands in, as if each of so many parts of it were independent.
double at_moment(const Result& result, Bound::Figure figure, std::size_t cell, double errors) {
    const std::size_t k = cell % result.columns;
    if (or_zero(result.delayed_share, k) == 0)
        return figure == Bound::Figure::wait
                   ? 0
                   : less_errors(result.blocking, result.blocking_stderr, cell, errors);
    if (result.arrival_rate[cell] == 0) return 0;
    const double value = figure == Bound::Figure::wait ? result.wait[cell]
                         : figure == Bound::Figure::late
                             ? 1 - result.served_within[cell]
                             : result.blocking[cell] + result.abandoning[cell];
    return value -
           errors * over_run(result, figure, k).second * std::sqrt(planning::independent_parts);
}

/// The share of each moment's requests that leave is scaled so as to average `turned_away`.
double peak_of_turned_away(const Model& model, const Result& result, double errors) {
    const std::vector<Stream>& streams = model.streams();
    Requests all;
    for (std::size_t k = 0; k < streams.size(); ++k)
        all.add(streams, k, result.offered[k],
                result.lost[k] + result.offered[k] * or_zero(result.abandoned_share, k));
    const double scale = share(result.turned_away[0] * all.made, all.leaving);
    double peak = -infinity;
    for (std::size_t i = 0; i < result.blocking.size();) {
        Requests now, lowered;
        for (std::size_t k = 0; k < streams.size(); ++k, ++i) {
            const double rate = result.arrival_rate[i];
            now.add(streams, k, rate, result.loss_rate[i]);
            lowered.add(streams, k, rate, rate * at_moment(result, Bound::Figure::lost, i, errors));
        }
        peak = std::max(peak, scale * share(lowered.leaving, now.made));
    }
    return peak;
}

class Judge {
public:
    Judge(const Model& model, const PlanRequest& request)
        : model_(model), measure_(request.measure), targets_(wait_bounds(model, request)) {
        for (const Target& target : plan_targets(model, request))
            targets_.push_back({Bound::Figure::lost, target.stream, target.share});
    }

    const std::vector<Bound>& targets() const { return targets_; }

    /// What a target bounds, less so many standard errors.
    double loss(const Result& result, const Bound& target, double errors) const {
        if (measure_ == Measure::overall) {
            if (!target.index)
                return less_errors(result.turned_away, result.turned_away_stderr, 0, errors);
            const auto [value, error] = over_run(result, target.figure, *target.index);
            return std::isinf(value) ? value : value - errors * error;
        }
        if (!target.index) return peak_of_turned_away(model_, result, errors);
        double peak = -infinity;
        for (std::size_t i = *target.index; i < result.blocking.size(); i += model_.columns())
            peak = std::max(peak, at_moment(result, target.figure, i, errors));
        return peak;
    }

    /// Whether any loss is over its target by more than so many standard errors.
    bool misses(const Result& result, double errors) const {
        return std::any_of(targets_.begin(), targets_.end(), [&](const Bound& target) {
            return loss(result, target, errors) > target.limit;
        });
    }

private:
    const Model& model_;
    Measure measure_;
    std::vector<Bound> targets_;
};

/// Nothing if the fixed pools lose more than `aims` by themselves.
std::optional<Plan> plan_for(const std::vector<Bound>& aims, const Model& model,
                             PlanRequest request) {
    request.tolerance = plan_tolerance(request);
    const std::vector<double> within = plan_answer_times(model, request);
    request.target = {}, request.stream_targets = {}, request.service_levels = {},
    request.mean_waits = {};
    for (const Bound& aim : aims) {
        if (aim.figure == Bound::Figure::late)
            request.service_levels.push_back({1 - aim.limit, within[*aim.index], aim.index});
        else if (aim.figure == Bound::Figure::wait)
            request.mean_waits.push_back({aim.limit, aim.index});
        else if (aim.index)
            request.stream_targets.push_back({*aim.index, aim.limit});
        else
            request.turned_away = aim.limit;
    }
    try {
        return plan_capacity(model, request);
    } catch (const InvalidArgument&) {
        return {};
    }
}

}  // namespace

Result cycle_to_start_from(const Model& model, double period, double step,
                           const SolveOptions& options) {
    try {
        return solve_periodic(model, period, step, options);
    } catch (const InvalidArgument&) {
        if (!model.has_lines()) throw;
    }
    std::vector<Initial> start;
    bool has_population = false;
    for (const auto& count : model.fixed_population())
        start.emplace_back(count.value_or(0)), has_population |= count.value_or(0) > 0;
    Model plain = model.with_initial(start);
    if (has_population)  // Without a line, the servers might not hold them all.
        plain =
            plain.with_servers(std::vector<Servers>(model.pools().size(), Servers::unlimited()));
    for (std::size_t k = 0; k < model.columns(); ++k) plain = plain.with_waiting(k, std::nullopt);
    return solve_periodic(plain, period, step, options);
}

Result simulate_cycle(const Model& model, const Result& cycle, double step,
                      std::int64_t replications, std::uint64_t seed, SimulateOptions options) {
    const WarmStart start = warm_start(model, cycle);
    options.warm_up = start.warm_up;
    return simulate(start.model, cycle.time.back(), step, replications, seed, options);
}

Result verify_plan(const Plan& plan, const PlanRequest& request, std::int64_t replications,
                   std::uint64_t seed, SimulateOptions options) {
    if (!request.horizon)
        return simulate_cycle(plan.model, plan.result, request.step, replications, seed, options);
    options.warm_up = 0;
    return simulate(plan.model, *request.horizon, request.step, replications, seed, options);
}

Verdict judge_plan(const Plan& plan, const PlanRequest& request, std::int64_t replications,
                   std::uint64_t seed, const SimulateOptions& options) {
    return judge_plan(plan, request, [&](const Plan& each) {
        return verify_plan(each, request, replications, seed, options);
    });
}

Verdict judge_plan(const Plan& plan, const PlanRequest& request,
                   const std::function<Result(const Plan&)>& verify) {
    const auto simulation_of = [&](const Plan& each) {
        Result result = verify(each);
        check_same_length("the simulated columns", result.lost_share.size(), "streams",
                          plan.model.columns());
        return result;
    };
    const Judge judge(plan.model, request);
    const double bias = request.measure == Measure::peak ? planning::peak_bias : 0;
    Verdict verdict{Verdict::Outcome::missed, simulation_of(plan)};
    if (!judge.misses(verdict.result, bias + planning::verdict_noise)) {
        verdict.outcome = judge.misses(verdict.result, 0) ? Verdict::Outcome::within_noise
                                                          : Verdict::Outcome::met;
        return verdict;
    }

    // The method is short by a ratio that changes slowly with the servers, so aim lower by it.
    // Servers that miss even when solved say nothing of that ratio.
    std::vector<Bound> aims = judge.targets();
    std::optional<Plan> latest = plan;
    Result simulated = verdict.result;
    for (int round = 0; round < planning::most_corrections; ++round) {
        for (std::size_t i = 0; latest->meets_target && i < aims.size(); ++i) {
            const Bound& target = judge.targets()[i];
            if (const double ratio = judge.loss(simulated, target, bias) / target.limit; ratio > 1)
                aims[i].limit =
                    std::min(aims[i].limit, judge.loss(latest->result, target, 0)) / ratio;
        }
        if (latest = plan_for(aims, plan.model, request); !latest) break;
        simulated = simulation_of(*latest);
        if (judge.misses(simulated, bias)) continue;
        verdict.plan = std::move(latest), verdict.plan_result = std::move(simulated);
        break;
    }
    return verdict;
}

}  // namespace lossq
