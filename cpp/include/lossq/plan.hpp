#pragma once

#include <lossq/export.h>

#include <cstdint>
#include <lossq/callbacks.hpp>
#include <lossq/model.hpp>
#include <lossq/result.hpp>
#include <optional>
#include <string>
#include <vector>

namespace lossq {

enum class Measure {
    overall,  ///< the share of arrivals lost
    peak      ///< the blocking at the worst moment
};

LOSSQ_API Measure measure_from_name(const std::string& name);

struct PlanRequest {
    /// One target for all columns, or one each.
    std::vector<double> target;
    double step = 0;
    /// Give `horizon` for a run from the model's start, or `period` for the repeating cycle.
    /// With both, `shifts` repeat every `period` over the horizon.
    std::optional<double> horizon, period;
    Measure measure = Measure::overall;
    /// The start time of each shift. Empty for servers that never change.
    std::vector<double> shifts;
    Progress progress;
};

/// How one choice of servers performs under the `chain` method.
struct Plan {
    /// Row-major, stations by shifts.
    std::vector<std::int64_t> servers;
    Model model;
    Result result;
    /// The blocking at the worst moment, per column, whether or not it is an output time.
    std::vector<double> peak_blocking;
    bool meets_target;
    /// The numerical tolerance of `result`, which tightens with the target.
    double tolerance;
};

/// Servers that meet the target in every shift and column, none of which can be dropped.
LOSSQ_API Plan plan_capacity(const Model& model, const PlanRequest& request);

/// What given servers, laid out as in `Plan`, would achieve.
LOSSQ_API Plan assess_capacity(const Model& model, const PlanRequest& request,
                               const std::vector<std::int64_t>& servers);

/// What the stationary formulas advise at the average arrival rates, laid out as in `Plan`.
LOSSQ_API std::vector<std::int64_t> stationary_advice(const Model& model,
                                                      const PlanRequest& request);

}  // namespace lossq
