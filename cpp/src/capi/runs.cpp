#include <algorithm>

#include "capi/boundary.hpp"

using namespace lossq;
using namespace lossq::capi;

lossq_result lossq::capi::solved(Result result, const Model& model, double step, bool periodic,
                                 SolveOptions options) {
    // The callback's context may be gone by the time that the run is repeated.
    options.progress = nullptr;
    const double length = result.time.back();
    return {std::move(result), {model}, [=](const Model& same, OccupancyObserver observer) {
                SolveOptions observed = options;
                observed.observer = std::move(observer);
                return (periodic ? solve_periodic : solve)(same, length, step, observed);
            }};
}

lossq_status lossq_solve(const lossq_model* model, double horizon, double step,
                         const lossq_options* options, lossq_result** out) {
    return create(out, [&] {
        const SolveOptions& settings = or_defaults(options).solving;
        const Model& value = given("model", model).value;
        return solved(solve(value, horizon, step, settings), value, step, false, settings);
    });
}

lossq_status lossq_solve_periodic(const lossq_model* model, double period, double step,
                                  const lossq_options* options, lossq_result** out) {
    return create(out, [&] {
        const SolveOptions& settings = or_defaults(options).solving;
        const Model& value = given("model", model).value;
        return solved(solve_periodic(value, period, step, settings), value, step, true, settings);
    });
}

lossq_status lossq_solve_many(lossq_model* const* models, int64_t count, double horizon,
                              double step, const lossq_options* options, lossq_result** out) {
    return guarded([&] {
        std::fill_n(out, checked_count("out", out, count), nullptr);
        const BatchOptions& settings = or_defaults(options).solving;
        const std::vector<Model> batch = unwrapped("models", models, count);
        std::vector<Result> results = solve_many(batch, horizon, step, settings);
        std::vector<std::unique_ptr<lossq_result>> made;
        for (std::size_t i = 0; i < batch.size(); ++i)
            made.push_back(std::make_unique<lossq_result>(
                solved(std::move(results[i]), batch[i], step, false, settings)));
        for (std::size_t i = 0; i < batch.size(); ++i) out[i] = made[i].release();
    });
}

lossq_status lossq_simulate(const lossq_model* model, double horizon, double step,
                            int64_t replications, uint64_t seed, const lossq_options* options,
                            lossq_result** out) {
    return create(out, [&] {
        const lossq_options& settings = or_defaults(options);
        const auto run = [=, threads = settings.solving.threads, warm_up = settings.warm_up](
                             const Model& value, OccupancyObserver observer,
                             Progress progress = {}) {
            return simulate(value, horizon, step, replications, seed,
                            {threads, warm_up, std::move(progress), std::move(observer)});
        };
        return lossq_result{run(given("model", model).value, {}, settings.solving.progress), *model,
                            run};
    });
}
