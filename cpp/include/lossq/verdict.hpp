// Checking a solved cycle, or a plan, by simulation.
#pragma once

#include <lossq/export.h>

#include <cstdint>
#include <functional>
#include <lossq/plan.hpp>
#include <lossq/simulate.hpp>
#include <lossq/solve.hpp>
#include <optional>

namespace lossq {

/// How a simulation reaches a repeating cycle. Starting near it spares a heavy tail a long warm-up.
struct WarmStart {
    Model model;     ///< with about as many present as the cycle starts with
    double warm_up;  ///< in whole periods
};

/// `solve_periodic`, or where that cannot take a line, the cycle of the model without its lines.
LOSSQ_API Result cycle_to_start_from(const Model& model, double period, double step,
                                     const SolveOptions& options = {});

/// `cycle` is a result of `solve_periodic` or `cycle_to_start_from` for the model.
LOSSQ_API WarmStart warm_start(const Model& model, const Result& cycle);

/// One period from the `warm_start`, whose warm-up replaces that of the options.
LOSSQ_API Result simulate_cycle(const Model& model, const Result& cycle, double step,
                                std::int64_t replications, std::uint64_t seed,
                                SimulateOptions options = {});

/// Simulates a plan over the request's horizon, or over one cycle.
LOSSQ_API Result verify_plan(const Plan& plan, const PlanRequest& request,
                             std::int64_t replications, std::uint64_t seed,
                             SimulateOptions options = {});

/// Whether a simulation bears a plan out. With shifts, it judges them all together.
struct Verdict {
    enum class Outcome { met, within_noise, missed };

    Outcome outcome;
    Result result;  ///< the simulation of the plan
    /// After a miss, a plan that meets the targets in simulation, unless fixed pools allow none.
    std::optional<Plan> plan = {};
    std::optional<Result> plan_result = {};
};

/// Judges the plan by `verify_plan`. If it misses beyond noise, looks for one that does not.
LOSSQ_API Verdict judge_plan(const Plan& plan, const PlanRequest& request,
                             std::int64_t replications, std::uint64_t seed,
                             const SimulateOptions& options = {});

/// The same with the caller's own simulation, which is given `plan` and then each correction.
LOSSQ_API Verdict judge_plan(const Plan& plan, const PlanRequest& request,
                             const std::function<Result(const Plan&)>& verify);

}  // namespace lossq
