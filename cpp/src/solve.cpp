#include <lossq/solve.hpp>

#include "parts/solver.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace lossq {
namespace {

using namespace detail;

Result solve_span(const Model& model, const Span& span, const SolveOptions& options) {
    const double tolerance = checked_tolerance(options);
    Pacer pacer(options.progress);
    const Problem problem(model, span, rate_accuracy(tolerance), pacer);
    return Solver(problem, options, Runs::one, pacer)
        .run(problem, {nullptr, options.observer}, pacer)
        .result;
}

void check_batch_options(const Span& span, const BatchOptions& options) {
    output_count(span, 1);
    checked_tolerance(options);
    worker_count(options.threads, 1);
    if (options.observer) throw InvalidArgument("observer must be empty in a batch");
}

}  // namespace

Method method_from_name(const std::string& name) {
    if (name == "chain") return Method::chain;
    if (name == "fpa") return Method::fpa;
    if (name == "mol") return Method::mol;
    if (name == "psa") return Method::psa;
    if (name == "exact") return Method::exact;
    if (name == "tagged") return Method::tagged;
    throw InvalidArgument(
        "method must be 'chain', 'fpa', 'mol', 'psa', 'exact' or 'tagged', got '" + name + "'");
}

Result solve(const Model& model, double horizon, double step, const SolveOptions& options) {
    return solve_span(model, {horizon, step}, options);
}

Result solve_periodic(const Model& model, double period, double step, const SolveOptions& options) {
    return solve_span(model, {period, step, true}, options);
}

void check_batch(const std::vector<Model>& models, double horizon, double step,
                 const BatchOptions& options) {
    check_batch_options({horizon, step}, options);
    Pacer pacer(options.progress);
    for (std::size_t index = 0; index < models.size(); ++index)
        naming(indexed("models", options.first_index + index), [&] {
            output_count({horizon, step}, models[index].columns());
            if (options.method != Method::exact) return;
            const double accuracy = rate_accuracy(checked_tolerance(options));
            check_exact_parts(Problem(models[index], {horizon, step}, accuracy, pacer),
                              options.max_states);
        });
}

std::vector<Result> solve_many(const std::vector<Model>& models, double horizon, double step,
                               const BatchOptions& options) {
    check_batch_options({horizon, step}, options);
    std::vector<Result> results(models.size());
    const auto solve_one = [&](std::size_t index, std::size_t, const Progress& poll) {
        SolveOptions own = options;
        own.progress = poll;
        const std::string name = indexed("models", options.first_index + index);
        try {
            results[index] = naming(name, [&] { return solve(models[index], horizon, step, own); });
        } catch (const ConvergenceError& error) {
            throw ConvergenceError(name + ": " + error.what());
        }
    };
    run_parallel(models.size(), worker_count(options.threads, models.size()), solve_one,
                 options.progress);
    return results;
}

}  // namespace lossq
