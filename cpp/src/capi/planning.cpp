#include "capi/boundary.hpp"

using namespace lossq;
using namespace lossq::capi;

namespace {

/// `source` has the caller's own rates, where `plan` has what was sampled of them.
lossq_plan kept(Plan plan, PlanRequest request, const lossq_model& source) {
    request.progress = nullptr;
    SolveOptions options;
    options.tolerance = plan.tolerance;
    std::vector<Servers> servers;
    for (const Pool& pool : plan.model.pools()) servers.push_back(pool.servers);
    lossq_result result =
        solved(std::move(plan.result), plan.model, request.step, !request.horizon, options);
    return {std::move(request),
            std::move(plan.servers),
            std::move(plan.peak_blocking),
            plan.meets_target,
            plan.cost,
            std::move(plan.shifts),
            {source.value.with_servers(servers), source.is_system},
            std::move(result)};
}

void add_targets(PlanRequest& request, const lossq_model& model, std::vector<double> target,
                 const lossq_options& settings) {
    if (model.is_system && target.size() == 1)
        request.turned_away = target[0];
    else
        request.target = std::move(target);
    for (const auto& [name, share] : settings.targets) {
        if (name == "turned_away")
            request.turned_away = share;
        else
            request.stream_targets.push_back({stream_index(model.value, name), share});
    }
}

void add_pool_settings(PlanRequest& request, const Model& model, const lossq_options& settings) {
    if (!settings.costs.empty()) request.cost.assign(model.pools().size(), 1);
    for (const auto& [name, cost] : settings.costs) request.cost[pool_index(model, name)] = cost;
    for (const auto& [name, is_fixed] : settings.fixed)
        if (is_fixed != 0) request.fixed.push_back(pool_index(model, name));
}

}  // namespace

lossq_status lossq_plan_capacity(const lossq_model* model, const double* target,
                                 int64_t target_count, double step, double horizon, double period,
                                 const lossq_options* options, lossq_plan** out) {
    return create(out, [&] {
        const lossq_options& settings = or_defaults(options);
        if (settings.solving.method != Method::chain)
            throw InvalidArgument("method must be 'chain' for planning");
        if (horizon == 0 && period == 0)
            throw InvalidArgument("give horizon or period, got 0 for both");
        PlanRequest request;
        request.step = step, request.horizon = unless_zero(horizon),
        request.period = unless_zero(period);
        request.measure = settings.measure;
        request.shifts = settings.shifts, request.shift_period = settings.shift_period;
        request.tolerance = settings.solving.tolerance;
        request.progress = settings.solving.progress;
        add_targets(request, given("model", model), copied("target", target, target_count),
                    settings);
        add_pool_settings(request, model->value, settings);
        const Model seen = model->value.sampled(request.horizon.value_or(period), step,
                                                !request.horizon, plan_tolerance(request));
        return kept(plan_capacity(seen, request), request, *model);
    });
}

lossq_status lossq_plan_alternative(const lossq_plan* plan, const int64_t* servers, int64_t count,
                                    lossq_plan** out) {
    return create(out, [&] {
        const Model& seen = given("plan", plan).result.model.value;
        const auto capacity =
            servers ? copied("servers", servers, count) : stationary_advice(seen, plan->request);
        return kept(assess_capacity(seen, plan->request, capacity), plan->request, plan->model);
    });
}

lossq_status lossq_plan_servers(const lossq_plan* plan, const int64_t** servers, int64_t* count) {
    return guarded([&] { expose(given("plan", plan).servers, servers, count); });
}

lossq_status lossq_plan_peak_blocking(const lossq_plan* plan, const double** values,
                                      int64_t* count) {
    return guarded([&] { expose(given("plan", plan).peak_blocking, values, count); });
}

lossq_status lossq_plan_shifts(const lossq_plan* plan, const double** starts, int64_t* count) {
    return guarded([&] { expose(given("plan", plan).shifts, starts, count); });
}

lossq_status lossq_plan_model(const lossq_plan* plan, const lossq_model** model) {
    return guarded([&] { given("model", model) = &given("plan", plan).model; });
}

lossq_status lossq_plan_result(const lossq_plan* plan, const lossq_result** result) {
    return guarded([&] { given("result", result) = &given("plan", plan).result; });
}

lossq_status lossq_plan_meets_target(const lossq_plan* plan, int32_t* meets) {
    return guarded([&] { given("meets", meets) = given("plan", plan).meets_target; });
}

lossq_status lossq_plan_cost(const lossq_plan* plan, double* cost) {
    return guarded([&] { given("cost", cost) = given("plan", plan).cost; });
}

void lossq_plan_free(lossq_plan* plan) { delete plan; }
