#include "capi/boundary.hpp"

using namespace lossq;
using namespace lossq::capi;

namespace {

lossq_plan kept(Plan plan, PlanRequest request) {
    request.progress = nullptr;
    SolveOptions options;
    options.tolerance = plan.tolerance;
    lossq_result result =
        solved(std::move(plan.result), plan.model, request.step, !request.horizon, options);
    return {std::move(request), std::move(plan.servers), std::move(plan.peak_blocking),
            plan.meets_target, std::move(result)};
}

}  // namespace

lossq_status lossq_plan_capacity(const lossq_model* model, const double* target,
                                 int64_t target_count, double step, double horizon, double period,
                                 const lossq_options* options, lossq_plan** out) {
    return create(out, [&] {
        const lossq_options& settings = or_defaults(options);
        if (settings.solving.method != Method::chain)
            throw InvalidArgument("method must be 'chain' for planning");
        const PlanRequest request{copied("target", target, target_count),
                                  step,
                                  unless_zero(horizon),
                                  unless_zero(period),
                                  settings.measure,
                                  settings.shifts,
                                  settings.solving.progress};
        return kept(plan_capacity(given("model", model).value, request), request);
    });
}

lossq_status lossq_plan_alternative(const lossq_plan* plan, const int64_t* servers, int64_t count,
                                    lossq_plan** out) {
    return create(out, [&] {
        const Model& model = given("plan", plan).result.model.value;
        const auto capacity =
            servers ? copied("servers", servers, count) : stationary_advice(model, plan->request);
        return kept(assess_capacity(model, plan->request, capacity), plan->request);
    });
}

lossq_status lossq_plan_servers(const lossq_plan* plan, const int64_t** servers, int64_t* count) {
    return guarded([&] { expose(given("plan", plan).servers, servers, count); });
}

lossq_status lossq_plan_peak_blocking(const lossq_plan* plan, const double** values,
                                      int64_t* count) {
    return guarded([&] { expose(given("plan", plan).peak_blocking, values, count); });
}

lossq_status lossq_plan_model(const lossq_plan* plan, const lossq_model** model) {
    return guarded([&] { given("model", model) = &given("plan", plan).result.model; });
}

lossq_status lossq_plan_result(const lossq_plan* plan, const lossq_result** result) {
    return guarded([&] { given("result", result) = &given("plan", plan).result; });
}

lossq_status lossq_plan_meets_target(const lossq_plan* plan, int32_t* meets) {
    return guarded([&] { given("meets", meets) = given("plan", plan).meets_target; });
}

void lossq_plan_free(lossq_plan* plan) { delete plan; }
