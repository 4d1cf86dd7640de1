#include <lossq/sweep.hpp>

#include "demand/solver.hpp"
#include "exact/run.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace lossq {
namespace {

using namespace detail;

std::vector<Result> sweep_span(const Model& given, const std::vector<std::vector<Servers>>& choices,
                               const Span& span, const BatchOptions& options) {
    const double tolerance = checked_tolerance(options);
    if (options.observer) throw InvalidArgument("observer must be empty in a sweep");
    output_count(span, given.columns());
    if (choices.empty()) return {};
    Pacer pacer(options.progress);
    const Model model =
        given.with_servers(choices[0]).sampled(span.length, span.step, span.periodic, tolerance);
    const Solver solver(Problem(model, span, rate_accuracy(tolerance), pacer), options.method,
                        tolerance, pacer);
    std::vector<Result> results(choices.size());
    const auto solve_one = [&](std::size_t index, std::size_t, const Progress& poll) {
        Pacer own(poll);
        if (options.method == Method::exact)
            check_exact_applies(model.with_servers(choices[index]), options.max_states);
        const Problem problem(model.with_servers(choices[index]), span, rate_accuracy(tolerance),
                              own);
        results[index] = solver.run(problem, {}, Rigour::checked, own).result;
    };
    run_parallel(choices.size(), worker_count(options.threads, choices.size()), solve_one,
                 options.progress);
    return results;
}

}  // namespace

std::vector<Result> sweep(const Model& model, const std::vector<std::vector<Servers>>& choices,
                          double horizon, double step, const BatchOptions& options) {
    return sweep_span(model, choices, {horizon, step}, options);
}

std::vector<Result> sweep_periodic(const Model& model,
                                   const std::vector<std::vector<Servers>>& choices, double period,
                                   double step, const BatchOptions& options) {
    return sweep_span(model, choices, {period, step, true}, options);
}

}  // namespace lossq
