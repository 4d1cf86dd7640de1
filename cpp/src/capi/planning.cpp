#include "capi/boundary.hpp"

using namespace lossq;
using namespace lossq::capi;

struct lossq_tradeoff {
    /// Its options are in `options`.
    Tradeoff value;
    std::vector<lossq_plan> options;
};

struct lossq_verdict {
    int32_t outcome;
    lossq_result result;
    std::optional<lossq_plan> plan = {};
    std::optional<lossq_result> plan_result = {};
};

namespace {

/// Moves the curves out of a plan, with what it takes to repeat their run.
lossq_result taken_result(Plan& plan, const PlanRequest& request) {
    if (plan.replications == 0) {
        SolveOptions options;
        options.tolerance = plan.tolerance;
        return solved(std::move(plan.result), plan.model, request.step, !request.horizon, options);
    }
    return simulated_trial({std::move(plan.result), plan.replications}, plan.model, request.step,
                           plan.warm_up);
}

/// `source` has the caller's own rates, where `plan` has what was sampled of them.
lossq_plan kept(Plan plan, PlanRequest request, const lossq_model& source,
                std::vector<Servers> present) {
    request.progress = nullptr;
    lossq_result result = taken_result(plan, request);
    lossq_model model{source.value.with_servers(servers_of(plan.model))
                          .with_answer_times(plan_answer_times(plan.model, request)),
                      source.names};
    return {std::move(request), std::move(plan), std::move(model), std::move(result),
            std::move(present)};
}

/// Other servers for the same request.
lossq_plan kept_beside(const lossq_plan& first, Plan other) {
    return kept(std::move(other), first.request, first.model, first.present);
}

Plan with_curves(const lossq_plan& plan) {
    Plan whole = plan.value;
    whole.result = plan.result.value;
    return whole;
}

PlanRequest with_progress(const lossq_plan& plan, const lossq_options* options) {
    PlanRequest request = plan.request;
    request.progress = or_defaults(options).solving.progress;
    return request;
}

/// A simulation of the plan, with what it takes to repeat it.
lossq_result verified(Result result, const lossq_plan& plan, int64_t replications, uint64_t seed,
                      SimulateOptions options) {
    options.progress = nullptr;
    const auto repeat = [whole = with_curves(plan), request = plan.request, replications, seed,
                         options](const Model&, OccupancyObserver observer) {
        SimulateOptions observed = options;
        observed.observer = std::move(observer);
        return verify_plan(whole, request, replications, seed, observed);
    };
    return {std::move(result), plan.value.model, repeat, replications};
}

NamedTerms terms_of(const lossq_model& model, const lossq_options& settings) {
    NamedTerms terms;
    for (const auto& [name, share] : settings.targets)
        terms.targets.emplace_back(known_name(model, model.names.streams(), name), share);
    for (const auto& [name, cost] : settings.costs)
        terms.cost.emplace_back(known_name(model, model.names.pools(), name), cost);
    for (const auto& [name, is_fixed] : settings.fixed)
        if (is_fixed != 0) terms.fixed.push_back(known_name(model, model.names.pools(), name));
    return terms;
}

/// A stream with a "service_level" and no "within" of its own takes that for all, and the reverse.
void add_wait_targets(const lossq_model& model, const lossq_options& settings,
                      PlanRequest& request) {
    using ByColumn = std::map<std::optional<std::size_t>, double>;  // without one, for all
    const auto by_column = [&](const std::map<std::string, double>& by_name, const char* option) {
        ByColumn found;
        for (const auto& [name, value] : by_name) {
            const std::string known = known_name(model, model.names.streams(), name);
            found[name.empty() ? std::nullopt
                               : std::optional(model.names.stream_index(known, option))] = value;
        }
        return found;
    };
    ByColumn shares = by_column(settings.service_levels, "service_level");
    const ByColumn times = by_column(settings.answer_times, "within");
    const auto value_for = [](std::optional<std::size_t> column, const ByColumn& values) {
        const auto found = values.find(values.count(column) ? column : std::nullopt);
        if (found == values.end())
            throw InvalidArgument("the options 'service_level' and 'within' must go together");
        return found->second;
    };
    for (const auto& [column, time] : times)
        if (column || shares.empty()) shares.emplace(column, value_for(column, shares));
    for (const auto& [column, share] : shares)
        request.service_levels.push_back({share, value_for(column, times), column});
    for (const auto& [column, wait] : by_column(settings.mean_waits, "mean_wait"))
        request.mean_waits.push_back({wait, column});
}

int32_t code_of(Verdict::Outcome outcome) {
    switch (outcome) {
        case Verdict::Outcome::met: return LOSSQ_MET;
        case Verdict::Outcome::within_noise: return LOSSQ_WITHIN_NOISE;
        case Verdict::Outcome::missed: break;
    }
    return LOSSQ_MISSED;
}

const lossq_plan* option_at(const lossq_tradeoff& tradeoff, std::optional<std::size_t> index) {
    return index ? &tradeoff.options[*index] : nullptr;
}

}  // namespace

lossq_status lossq_plan_capacity(const lossq_model* model, const double* target,
                                 int64_t target_count, double step, double horizon, double period,
                                 const lossq_options* options, lossq_plan** out) {
    return create(out, [&] {
        const lossq_options& settings = or_defaults(options);
        if (settings.solving.method != Method::chain)
            throw InvalidArgument("method must be 'chain' for planning");
        PlanRequest request;
        request.measure = settings.measure;
        request.shifts = settings.shifts, request.shift_period = settings.shift_period;
        request.tolerance = settings.solving.tolerance;
        request.progress = settings.solving.progress;
        request.max_utilisation = settings.max_utilisation, request.shrinkage = settings.shrinkage;
        add_wait_targets(given("model", model), settings, request);
        NamedTerms terms = terms_of(*model, settings);
        if (const std::vector<double> shares = copied("target", target, target_count);
            shares.size() == 1)
            terms.target = shares[0];
        else
            request.target = shares;
        request = with_span(with_terms(request, model->names, terms), model->value,
                            {unless_zero(horizon), unless_zero(period), unless_zero(step)});
        const Model seen =
            model->value.sampled(request.horizon ? *request.horizon : *request.period, request.step,
                                 !request.horizon, plan_tolerance(request));
        return kept(plan_capacity(seen, request), request, *model, servers_of(seen));
    });
}

lossq_status lossq_plan_alternative(const lossq_plan* plan, const int64_t* servers, int64_t count,
                                    lossq_plan** out) {
    return create(out, [&] {
        const Model& seen = given("plan", plan).value.model;
        const auto capacity =
            servers ? copied("servers", servers, count) : stationary_advice(seen, plan->request);
        return kept_beside(*plan, assess_capacity(seen, plan->request, capacity));
    });
}

lossq_status lossq_plan_servers(const lossq_plan* plan, const int64_t** servers, int64_t* count) {
    return guarded([&] { expose(given("plan", plan).value.servers, servers, count); });
}

lossq_status lossq_plan_staff(const lossq_plan* plan, const int64_t** staff, int64_t* count) {
    return guarded([&] { expose(given("plan", plan).value.staff, staff, count); });
}

lossq_status lossq_plan_peak_blocking(const lossq_plan* plan, const double** values,
                                      int64_t* count) {
    return guarded([&] { expose(given("plan", plan).value.peak_blocking, values, count); });
}

lossq_status lossq_plan_shifts(const lossq_plan* plan, const double** starts, int64_t* count) {
    return guarded([&] { expose(given("plan", plan).value.shifts, starts, count); });
}

lossq_status lossq_plan_model(const lossq_plan* plan, const lossq_model** model) {
    return guarded([&] { given("model", model) = &given("plan", plan).model; });
}

lossq_status lossq_plan_result(const lossq_plan* plan, const lossq_result** result) {
    return guarded([&] { given("result", result) = &given("plan", plan).result; });
}

lossq_status lossq_plan_meets_target(const lossq_plan* plan, int32_t* meets) {
    return guarded([&] { given("meets", meets) = given("plan", plan).value.meets_target; });
}

lossq_status lossq_plan_cost(const lossq_plan* plan, double* cost) {
    return guarded([&] { given("cost", cost) = given("plan", plan).value.cost; });
}

void lossq_plan_free(lossq_plan* plan) { delete plan; }

lossq_status lossq_plan_tradeoff(const lossq_plan* plan, const lossq_options* options,
                                 lossq_tradeoff** out) {
    return create(out, [&] {
        const Plan whole = with_curves(given("plan", plan));
        lossq_tradeoff made{plan_tradeoff(whole.model.with_servers(plan->present),
                                          with_progress(*plan, options), whole),
                            {}};
        for (Plan& option : made.value.options)
            made.options.push_back(kept_beside(*plan, std::move(option)));
        return made;
    });
}

lossq_status lossq_tradeoff_shape(const lossq_tradeoff* tradeoff, int64_t* rows, int64_t* chosen) {
    return guarded([&] {
        const Tradeoff& value = given("tradeoff", tradeoff).value;
        given("rows", rows) = static_cast<int64_t>(value.rows);
        given("chosen", chosen) = static_cast<int64_t>(value.chosen);
    });
}

lossq_status lossq_tradeoff_row(const lossq_tradeoff* tradeoff, int64_t row,
                                const lossq_plan** plan) {
    return guarded([&] {
        const lossq_tradeoff& table = given("tradeoff", tradeoff);
        given("plan", plan) = option_at(table, checked_index("row", row, table.value.rows));
    });
}

lossq_status lossq_tradeoff_present(const lossq_tradeoff* tradeoff, const lossq_plan** plan) {
    return guarded([&] {
        const lossq_tradeoff& table = given("tradeoff", tradeoff);
        given("plan", plan) = option_at(table, table.value.present);
    });
}

lossq_status lossq_tradeoff_erlang(const lossq_tradeoff* tradeoff, const lossq_plan** plan) {
    return guarded([&] {
        const lossq_tradeoff& table = given("tradeoff", tradeoff);
        given("plan", plan) = option_at(table, table.value.erlang);
    });
}

void lossq_tradeoff_free(lossq_tradeoff* tradeoff) { delete tradeoff; }

lossq_status lossq_plan_verify(const lossq_plan* plan, int64_t replications, uint64_t seed,
                               const lossq_options* options, lossq_result** out) {
    return create(out, [&] {
        const SimulateOptions settings = simulating(options);
        const Plan whole = with_curves(given("plan", plan));
        return verified(verify_plan(whole, plan->request, replications, seed, settings), *plan,
                        replications, seed, settings);
    });
}

lossq_status lossq_plan_verdict(const lossq_plan* plan, int64_t replications, uint64_t seed,
                                const lossq_options* options, lossq_verdict** out) {
    return create(out, [&] {
        const SimulateOptions settings = simulating(options);
        const Plan whole = with_curves(given("plan", plan));
        Verdict found =
            judge_plan(whole, with_progress(*plan, options), replications, seed, settings);
        lossq_verdict verdict{code_of(found.outcome), verified(std::move(found.result), *plan,
                                                               replications, seed, settings)};
        if (found.plan) {
            verdict.plan = kept_beside(*plan, std::move(*found.plan));
            verdict.plan_result = verified(std::move(*found.plan_result), *verdict.plan,
                                           replications, seed, settings);
        }
        return verdict;
    });
}

lossq_status lossq_verdict_outcome(const lossq_verdict* verdict, int32_t* outcome) {
    return guarded([&] { given("outcome", outcome) = given("verdict", verdict).outcome; });
}

lossq_status lossq_verdict_result(const lossq_verdict* verdict, const lossq_result** result) {
    return guarded([&] { given("result", result) = &given("verdict", verdict).result; });
}

lossq_status lossq_verdict_plan(const lossq_verdict* verdict, const lossq_plan** plan,
                                const lossq_result** result) {
    return guarded([&] {
        const bool is_corrected = given("verdict", verdict).plan.has_value();
        given("plan", plan) = is_corrected ? &*verdict->plan : nullptr;
        given("result", result) = is_corrected ? &*verdict->plan_result : nullptr;
    });
}

void lossq_verdict_free(lossq_verdict* verdict) { delete verdict; }
