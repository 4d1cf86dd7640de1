#include <algorithm>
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

/// The share of each moment's requests that leave is scaled so as to average `turned_away`.
double peak_of_turned_away(const Model& model, const Result& result, double errors) {
    const std::vector<Stream>& streams = model.streams();
    Requests all;
    for (std::size_t k = 0; k < streams.size(); ++k)
        all.add(streams, k, result.offered[k], result.lost[k]);
    const double scale = share(result.turned_away[0] * all.made, all.leaving);
    double peak = -infinity;
    for (std::size_t i = 0; i < result.blocking.size();) {
        Requests now, lowered;
        for (std::size_t k = 0; k < streams.size(); ++k, ++i) {
            const double rate = result.arrival_rate[i];
            now.add(streams, k, rate, result.loss_rate[i]);
            lowered.add(streams, k, rate,
                        rate * less_errors(result.blocking, result.blocking_stderr, i, errors));
        }
        peak = std::max(peak, scale * share(lowered.leaving, now.made));
    }
    return peak;
}

class Judge {
public:
    Judge(const Model& model, const PlanRequest& request)
        : model_(model), measure_(request.measure), targets_(plan_targets(model, request)) {}

    const std::vector<Target>& targets() const { return targets_; }

    /// What a target bounds, less so many standard errors.
    double loss(const Result& result, const Target& target, double errors) const {
        if (measure_ == Measure::overall)
            return target.stream
                       ? less_errors(result.lost_share, result.lost_share_stderr, *target.stream,
                                     errors)
                       : less_errors(result.turned_away, result.turned_away_stderr, 0, errors);
        if (!target.stream) return peak_of_turned_away(model_, result, errors);
        double peak = -infinity;
        for (std::size_t i = *target.stream; i < result.blocking.size(); i += model_.columns())
            peak = std::max(peak, less_errors(result.blocking, result.blocking_stderr, i, errors));
        return peak;
    }

    /// Whether any loss is over its target by more than so many standard errors.
    bool misses(const Result& result, double errors) const {
        return std::any_of(targets_.begin(), targets_.end(), [&](const Target& target) {
            return loss(result, target, errors) > target.share;
        });
    }

private:
    const Model& model_;
    Measure measure_;
    std::vector<Target> targets_;
};

/// Nothing if the fixed pools lose more than `aims` by themselves.
std::optional<Plan> plan_for(const std::vector<Target>& aims, const Model& model,
                             PlanRequest request) {
    request.tolerance = plan_tolerance(request);
    request.target = {}, request.stream_targets = {};
    for (const Target& aim : aims) {
        if (aim.stream)
            request.stream_targets.push_back({*aim.stream, aim.share});
        else
            request.turned_away = aim.share;
    }
    try {
        return plan_capacity(model, request);
    } catch (const InvalidArgument&) {
        return {};
    }
}

}  // namespace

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
    std::vector<Target> aims = judge.targets();
    std::optional<Plan> latest = plan;
    Result simulated = verdict.result;
    for (int round = 0; round < planning::most_corrections; ++round) {
        for (std::size_t i = 0; latest->meets_target && i < aims.size(); ++i) {
            const Target& target = judge.targets()[i];
            if (const double ratio = judge.loss(simulated, target, bias) / target.share; ratio > 1)
                aims[i].share =
                    std::min(aims[i].share, judge.loss(latest->result, target, 0)) / ratio;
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
