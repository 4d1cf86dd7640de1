#include <algorithm>

#include "capi/boundary.hpp"
#include "demand/level_solver.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

using namespace lossq;
using namespace lossq::capi;

lossq_result lossq::capi::solved(Result result, const Model& model, double step, bool periodic,
                                 SolveOptions options) {
    // The callback's context may be gone by the time that the run is repeated.
    options.progress = nullptr;
    const double length = result.time.back();
    return {std::move(result), model, [=](const Model& same, OccupancyObserver observer) {
                SolveOptions observed = options;
                observed.observer = std::move(observer);
                return (periodic ? solve_periodic : solve)(same, length, step, observed);
            }};
}

lossq_result lossq::capi::simulated(Simulated found, const Model& model, double step, uint64_t seed,
                                    SimulateOptions options) {
    options.progress = nullptr;
    const double horizon = found.result.time.back();
    const int64_t replications = found.replications;
    const auto repeat = [=](const Model& same, OccupancyObserver observer) {
        SimulateOptions observed = options;
        observed.observer = std::move(observer);
        return simulate(same, horizon, step, replications, seed, observed);
    };
    return {std::move(found.result), model, repeat, replications};
}

lossq_result lossq::capi::simulated_trial(Simulated found, const Model& model, double step,
                                          double warm_up) {
    std::vector<Initial> kept_for_ever;
    for (const auto& count : model.fixed_population())
        kept_for_ever.emplace_back(count.value_or(0));
    return simulated(std::move(found), warm_up > 0 ? model.with_initial(kept_for_ever) : model,
                     step, Plan::seed, {{}, warm_up, {}, {}});
}

SimulateOptions lossq::capi::simulating(const lossq_options* options) {
    const lossq_options& settings = or_defaults(options);
    return {settings.solving.threads,
            settings.warm_up,
            settings.solving.progress,
            {},
            settings.max_replications};
}

namespace {

// A simulation samples a rate function as a solve to this tolerance would: under any noise in
// reach.
constexpr double simulated_rate_tolerance = 1e-4;
// A warm-up has no outputs, so it need not be sampled as finely as they are spaced.
constexpr double most_steps_of_warm_up = 1e6;

/// A step of 0 stands for the default.
double step_over(const Model& model, double horizon, double step) {
    return choose_span(model, {horizon, {}, unless_zero(step)}).step;
}

lossq_result solve_one(const lossq_model* model, const SpanSettings& asked,
                       const lossq_options* options) {
    const SolveOptions& settings = or_defaults(options).solving;
    const auto [length, step, periodic] = choose_span(given("model", model).value, asked);
    const Model seen =
        model->value.sampled(length, step, periodic, detail::checked_tolerance(settings));
    return solved((periodic ? solve_periodic : solve)(seen, length, step, settings), seen, step,
                  periodic, settings);
}

/// Gives the caller all the results or, if memory runs out, none.
template <class Make>
void hand_over(std::size_t count, Make make, lossq_result** out) {
    std::vector<std::unique_ptr<lossq_result>> made;
    for (std::size_t i = 0; i < count; ++i) made.push_back(std::make_unique<lossq_result>(make(i)));
    for (std::size_t i = 0; i < count; ++i) out[i] = made[i].release();
}

std::vector<std::vector<Servers>> rows_of(const Model& model, const int64_t* servers,
                                          std::size_t count) {
    std::vector<std::vector<Servers>> rows(count);
    for (std::size_t i = 0; i < count; ++i)
        for (const Pool& pool : model.pools()) {
            const int64_t number = *servers++;
            rows[i].push_back(number == LOSSQ_HELD ? pool.servers : Servers(number));
        }
    return rows;
}

/// `run` takes the model, the step and the options.
template <class Run>
lossq_status simulate_from_start(const lossq_model* model, double horizon, double step,
                                 uint64_t seed, const lossq_options* options, lossq_result** out,
                                 Run run) {
    return create(out, [&] {
        const SimulateOptions settings = simulating(options);
        step = step_over(given("model", model).value, horizon, step);
        detail::check_non_negative("warm_up", settings.warm_up);
        const Model seen = model->value.sampled(
            settings.warm_up + horizon, std::max(step, settings.warm_up / most_steps_of_warm_up),
            false, simulated_rate_tolerance);
        return simulated(run(seen, step, settings), seen, step, seed, settings);
    });
}

}  // namespace

lossq_status lossq_solve(const lossq_model* model, double horizon, double step,
                         const lossq_options* options, lossq_result** out) {
    return create(out, [&] { return solve_one(model, {horizon, {}, unless_zero(step)}, options); });
}

lossq_status lossq_solve_periodic(const lossq_model* model, double period, double step,
                                  const lossq_options* options, lossq_result** out) {
    return create(out, [&] {
        return solve_one(model, {{}, unless_zero(period), unless_zero(step)}, options);
    });
}

lossq_status lossq_solve_many(lossq_model* const* models, int64_t count, double horizon,
                              double step, const lossq_options* options, lossq_result** out) {
    return lossq_solve_batch(models, count, horizon, step, options, out);
}

lossq_status lossq_solve_batch(const lossq_model* const* models, int64_t count, double horizon,
                               double step, const lossq_options* options, lossq_result** out) {
    return guarded([&] {
        std::fill_n(out, checked_count("out", out, count), nullptr);
        const BatchOptions& settings = or_defaults(options).solving;
        std::vector<Model> batch = unwrapped("models", models, count);
        if (step == 0) step = default_batch_step(batch, horizon);
        check_batch(batch, horizon, step, settings);
        const auto sample = [&](std::size_t i, std::size_t, const Progress&) {
            batch[i] = detail::naming(detail::indexed("models", i), [&] {
                return batch[i].sampled(horizon, step, false, detail::checked_tolerance(settings));
            });
        };
        Progress waiting;
        if (settings.progress) waiting = [&](double) { return settings.progress(0); };
        detail::run_parallel(batch.size(), detail::worker_count(settings.threads, batch.size()),
                             sample, waiting);
        std::vector<Result> results = solve_many(batch, horizon, step, settings);
        const auto make = [&](std::size_t i) {
            return solved(std::move(results[i]), batch[i], step, false, settings);
        };
        hand_over(batch.size(), make, out);
    });
}

lossq_status lossq_sweep(const lossq_model* model, const int64_t* servers, int64_t count,
                         double step, double horizon, double period, const lossq_options* options,
                         lossq_result** out) {
    return guarded([&] {
        std::fill_n(out, checked_count("out", out, count), nullptr);
        const BatchOptions& settings = or_defaults(options).solving;
        const auto rows =
            rows_of(given("model", model).value, servers, checked_count("servers", servers, count));
        const RunSpan span = choose_sweep_span(
            model->value, rows, {unless_zero(horizon), unless_zero(period), unless_zero(step)});
        const Model seen = model->value.sampled(span.length, span.step, span.periodic,
                                                detail::checked_tolerance(settings));
        std::vector<SweepRow> found =
            sweep_rows(seen, rows, span.length, span.step, span.periodic, settings);
        const auto make = [&](std::size_t i) {
            SweepRow& row = found[i];
            if (!row.no_cycle.empty())
                throw ConvergenceError(detail::indexed("servers", i) + ": " + row.no_cycle);
            Model staffed = seen.with_servers(rows[i]);
            if (row.replications == 0)
                return solved(std::move(row.result), staffed, span.step, span.periodic, settings);
            return simulated_trial({std::move(row.result), row.replications}, staffed, span.step,
                                   row.warm_up);
        };
        hand_over(rows.size(), make, out);
    });
}

lossq_status lossq_simulate(const lossq_model* model, double horizon, double step,
                            int64_t replications, uint64_t seed, const lossq_options* options,
                            lossq_result** out) {
    const auto run = [&](const Model& seen, double spacing, const SimulateOptions& settings) {
        return Simulated{simulate(seen, horizon, spacing, replications, seed, settings),
                         replications};
    };
    return simulate_from_start(model, horizon, step, seed, options, out, run);
}

lossq_status lossq_simulate_until(const lossq_model* model, double horizon, double step,
                                  double standard_error, uint64_t seed,
                                  const lossq_options* options, lossq_result** out) {
    const auto run = [&](const Model& seen, double spacing, const SimulateOptions& settings) {
        return simulate_until(seen, horizon, spacing, standard_error, seed, settings);
    };
    return simulate_from_start(model, horizon, step, seed, options, out, run);
}

lossq_status lossq_simulate_periodic(const lossq_model* model, double period, double step,
                                     int64_t replications, uint64_t seed,
                                     const lossq_options* options, lossq_result** out) {
    return create(out, [&] {
        const RunSpan span =
            choose_span(given("model", model).value, {{}, unless_zero(period), unless_zero(step)});
        const SolveOptions& solving = or_defaults(options).solving;
        const Model seen =
            model->value.sampled(span.length, span.step, true, detail::checked_tolerance(solving));
        const WarmStart start =
            warm_start(seen, cycle_to_start_from(seen, span.length, span.step, solving));
        SimulateOptions settings = simulating(options);
        settings.warm_up = start.warm_up;
        Result result = simulate(start.model, span.length, span.step, replications, seed, settings);
        return simulated({std::move(result), replications}, start.model, span.step, seed, settings);
    });
}
