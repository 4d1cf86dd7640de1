#include <lossq/solve.hpp>

#include "demand/solver.hpp"
#include "exact/run.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace lossq {
namespace {

using namespace detail;

Result solve_span(const Model& model, const Span& span, const SolveOptions& options) {
    const double tolerance = checked_tolerance(options);
    if (options.method == Method::exact) check_exact_applies(model, options.max_states);
    Pacer pacer(options.progress);
    const Problem problem(model, span, rate_accuracy(tolerance), pacer);
    const Solver solver(problem, options.method, tolerance, pacer);
    return solver.run(problem, {nullptr, options.observer}, Rigour::checked, pacer).result;
}

}  // namespace

Method method_from_name(const std::string& name) {
    if (name == "chain") return Method::chain;
    if (name == "fpa") return Method::fpa;
    if (name == "mol") return Method::mol;
    if (name == "psa") return Method::psa;
    if (name == "exact") return Method::exact;
    throw InvalidArgument("method must be 'chain', 'fpa', 'mol', 'psa' or 'exact', got '" + name +
                          "'");
}

Result solve(const Model& model, double horizon, double step, const SolveOptions& options) {
    return solve_span(model, {horizon, step}, options);
}

Result solve_periodic(const Model& model, double period, double step, const SolveOptions& options) {
    return solve_span(model, {period, step, true}, options);
}

std::vector<Result> solve_many(const std::vector<Model>& models, double horizon, double step,
                               const BatchOptions& options) {
    output_count({horizon, step}, 1);
    checked_tolerance(options);
    if (options.observer) throw InvalidArgument("observer must be empty in a batch");
    std::vector<Result> results(models.size());
    const auto solve_one = [&](std::size_t index, std::size_t, const Progress& poll) {
        SolveOptions own = options;
        own.progress = poll;
        const auto named = [&](const std::exception& error) {
            return indexed("models", options.first_index + index) + ": " + error.what();
        };
        try {
            results[index] = solve(models[index], horizon, step, own);
        } catch (const LimitExceeded& error) {
            throw LimitExceeded(named(error));
        } catch (const InvalidArgument& error) {
            throw InvalidArgument(named(error));
        } catch (const ConvergenceError& error) {
            throw ConvergenceError(named(error));
        }
    };
    run_parallel(models.size(), worker_count(options.threads, models.size()), solve_one,
                 options.progress);
    return results;
}

}  // namespace lossq
