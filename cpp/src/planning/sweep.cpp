#include <algorithm>
#include <lossq/sweep.hpp>
#include <map>
#include <optional>
#include <utility>

#include "demand/blend.hpp"
#include "methods/groups.hpp"
#include "model/access.hpp"
#include "parts/solver.hpp"
#include "planning/requirements.hpp"
#include "planning/simulated_trial.hpp"
#include "planning/size_interpolator.hpp"
#include "planning/tuning.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"

namespace lossq {
namespace {

using namespace detail;
using Choices = std::vector<std::vector<Servers>>;

/// The one pool in which the choices differ, if results are smooth in its size. They are not where
/// a visit takes several of its servers.
std::optional<std::size_t> smooth_pool(const Problem& problem, const Choices& choices) {
    std::optional<std::size_t> varied;
    for (const std::vector<Servers>& choice : choices)
        for (std::size_t pool = 0; pool < choice.size(); ++pool) {
            if (pool == varied || same_servers(choice[pool], choices[0][pool])) continue;
            if (varied) return {};
            varied = pool;
        }
    if (varied)
        for (const std::int64_t size : problem.sizes(*varied))
            if (size > 1) return {};
    return varied;
}

class Sweeper {
public:
    Sweeper(const Model& model, const Choices& choices, const Span& span,
            const BatchOptions& options)
        : choices_(choices),
          span_(span),
          options_(options),
          tolerance_(checked_tolerance(options)),
          pacer_(options.progress),
          model_(model.with_servers(choices[0])
                     .sampled(span.length, span.step, span.periodic, tolerance_)),
          first_(problem_of(0, pacer_)),
          solver_(first_, options, Runs::many, pacer_),
          rows_(choices.size()) {}

    std::vector<SweepRow> run() {
        if (options_.method == Method::chain && !chain_applies(first_)) {
            for (std::size_t choice = 0; choice < rows_.size(); ++choice) simulate_choice(choice);
            return std::move(rows_);
        }
        interpolate_sizes();
        std::vector<std::size_t> rest;
        for (std::size_t choice = 0; choice < rows_.size(); ++choice)
            if (rows_[choice].result.time.empty()) rest.push_back(choice);
        solve(rest);
        return std::move(rows_);
    }

private:
    Problem problem_of(std::size_t choice, Pacer& pacer) const {
        return {model_.with_servers(choices_[choice]), span_, rate_accuracy(tolerance_), pacer};
    }

    template <class Find>
    void fill(std::size_t choice, Find find) {
        try {
            rows_[choice] = find();
        } catch (const ConvergenceError& error) {
            if (!span_.periodic || !first_.has_lines)
                throw ConvergenceError(indexed("servers", choice) + ": " + error.what());
            rows_[choice].no_cycle = error.what();
        }
    }

    bool report(double more_solved) const {
        return !options_.progress ||
               options_.progress((solved_ + more_solved) / static_cast<double>(rows_.size()));
    }

    void simulate_choice(std::size_t choice) {
        fill(choice, [&] {
            const Progress progress = [&](double fraction) { return report(fraction); };
            const Progress poll = [&](double) { return report(0); };
            Pacer own(poll);
            const SimulatedTrial trial(model_.with_servers(choices_[choice]), span_, tolerance_,
                                       own);
            return SweepRow{trial.run(progress, options_.threads), trial.replications,
                            trial.warm_up};
        });
        ++solved_;
    }

    void solve(const std::vector<std::size_t>& chosen) {
        const auto solve_one = [&](std::size_t index, std::size_t, const Progress& poll) {
            Pacer own(poll);
            const std::size_t choice = chosen[index];
            fill(choice,
                 [&] { return SweepRow{solver_.run(problem_of(choice, own), {}, own).result}; });
        };
        run_parallel(
            chosen.size(), worker_count(options_.threads, chosen.size()), solve_one,
            [&](double fraction) { return report(fraction * static_cast<double>(chosen.size())); });
        solved_ += static_cast<double>(chosen.size());
    }

    /// Fills in the choices that are plain sizes of one pool, if they are many. The other methods
    /// are asked for their very own numbers, so only `chain` is interpolated. Waits are not smooth
    /// in the size, since they grow without bound.
    void interpolate_sizes() {
        const std::optional<std::size_t> pool = smooth_pool(first_, choices_);
        if (!pool || options_.method != Method::chain || first_.has_lines) return;
        std::map<double, std::size_t> by_size;
        for (std::size_t choice = 0; choice < choices_.size(); ++choice) {
            const Servers& servers = choices_[choice][*pool];
            const Curve& curve = *Access::curve(servers);
            if (curve.is_constant() && curve.maximum() > 0 && !servers.is_unlimited())
                by_size.emplace(curve.maximum(), choice);
        }
        if (by_size.size() < planning::fewest_to_interpolate) return;
        std::vector<double> sizes;
        std::vector<std::size_t> choice_at;
        for (const auto& [size, choice] : by_size)
            sizes.push_back(size), choice_at.push_back(choice);

        SizeInterpolator interpolator(std::move(sizes), tolerance_);
        for (std::vector<std::size_t> indices; !(indices = interpolator.wanted()).empty();) {
            std::vector<std::size_t> chosen;
            for (const std::size_t index : indices) chosen.push_back(choice_at[index]);
            solve(chosen);
            for (const std::size_t index : indices)
                interpolator.add(index, rows_[choice_at[index]].result);
        }
        for (std::size_t index = 0; index < choice_at.size(); ++index) {
            if (interpolator.is_solved(index)) continue;
            Result& result = rows_[choice_at[index]].result = interpolator.interpolated(index);
            complete_blend(problem_of(choice_at[index], pacer_), result);
        }
    }

    const Choices& choices_;
    const Span span_;
    const BatchOptions& options_;
    const double tolerance_;
    Pacer pacer_;
    const Model model_;  // with its rate functions sampled
    const Problem first_;
    const Solver solver_;
    std::vector<SweepRow> rows_;
    double solved_ = 0;
};

std::vector<Result> results_of(std::vector<SweepRow> rows) {
    std::vector<Result> results;
    for (SweepRow& row : rows) {
        if (!row.no_cycle.empty())
            throw ConvergenceError(indexed("servers", results.size()) + ": " + row.no_cycle);
        results.push_back(std::move(row.result));
    }
    return results;
}

}  // namespace

std::vector<SweepRow> sweep_rows(const Model& model, const Choices& choices, double length,
                                 double step, bool periodic, const BatchOptions& options) {
    const Span span{length, step, periodic};
    if (options.observer) throw InvalidArgument("observer must be empty in a sweep");
    const double values =
        static_cast<double>(output_count(span, model.columns()) * model.columns());
    check_limit(values * static_cast<double>(choices.size()), limits::output_values,
                "output values (choices times steps times columns)", "use a larger step");
    for (const std::vector<Servers>& choice : choices)
        check_same_length("servers", choice.size(), "pools", model.pools().size());
    return choices.empty() ? std::vector<SweepRow>() : Sweeper(model, choices, span, options).run();
}

std::vector<Result> sweep(const Model& model, const Choices& choices, double horizon, double step,
                          const BatchOptions& options) {
    return results_of(sweep_rows(model, choices, horizon, step, false, options));
}

std::vector<Result> sweep_periodic(const Model& model, const Choices& choices, double period,
                                   double step, const BatchOptions& options) {
    return results_of(sweep_rows(model, choices, period, step, true, options));
}

}  // namespace lossq
