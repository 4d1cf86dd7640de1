#pragma once

#include <lossq/plan.hpp>
#include <memory>
#include <optional>
#include <vector>

#include "model/problem.hpp"
#include "planning/bounds.hpp"

namespace lossq::detail {

/// Servers for each pool and shift, laid out as in `Plan`.
using Capacity = std::vector<std::int64_t>;

/// The chance that a refusal on a stream with these overflows ends the visit.
double leaving_share(const std::vector<Link>& overflow);

/// The target of each stream, or 1 where there is none.
std::vector<double> targets_by_stream(const Model& model, const PlanRequest& request);

/// Those that the plan sizes, rising. The others keep the model's servers.
std::vector<std::size_t> pools_to_plan(const Model& model, const PlanRequest& request);

/// Whether two schedules are alike at every time, as far as their tables show.
bool same_servers(const Servers& one, const Servers& other);

/// A request, checked against its model and spelt out.
struct Requirements {
    Requirements(const Model& model, const PlanRequest& request);

    std::size_t shift_count() const { return shift_shares.size(); }
    bool is_planned(std::size_t pool) const;
    /// The tightest target that bears on a stream, or 1.
    double target_for(std::size_t stream) const;

    /// `servers` in every planned pool and shift.
    Capacity level_capacity(std::int64_t servers) const;
    std::vector<Servers> schedules(const Model& model, const Capacity& capacity) const;
    double cost(const Capacity& capacity) const;

    Span span;
    Measure measure;
    double tolerance;
    std::vector<Bound> targets;
    std::optional<double> max_utilisation;
    double shrinkage;
    std::optional<double> turned_away;   // its target
    std::vector<double> stream_targets;  // 1 where there is none
    std::vector<double> pool_costs;
    std::vector<std::size_t> planned;  // pools, rising

    std::vector<double> shifts;
    std::optional<double> shift_period;
    std::shared_ptr<const Curve> shift_index;  // null without shifts
    std::vector<double> shift_shares{1.0};     // of the time
};

}  // namespace lossq::detail
