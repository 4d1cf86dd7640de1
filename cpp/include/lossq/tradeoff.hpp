#pragma once

#include <lossq/export.h>

#include <cstddef>
#include <lossq/plan.hpp>
#include <optional>
#include <vector>

namespace lossq {

/// The choices that a plan is set beside. Each is among `options` once, and any that cannot be
/// solved is left out. Those that clearly meet or miss the targets are drafts.
struct Tradeoff {
    std::vector<Plan> options;
    /// The first so many options are the table: the plan with more or fewer servers in every open
    /// pool, from fewest to most, and last the model's own servers if they are none of those.
    /// A schedule of the model's own is no row beside a plan without shifts.
    std::size_t rows = 0;
    /// Where the plan itself is.
    std::size_t chosen = 0;
    /// Where the model's own servers are, unless they are 0 or unlimited in every planned pool.
    /// If they follow a schedule of their own, that option's `Plan::servers` is empty.
    std::optional<std::size_t> present = {};
    /// Where the servers of `stationary_advice` are.
    std::optional<std::size_t> erlang = {};
};

/// Solves them on every core. `plan` is an answer for this model and request.
LOSSQ_API Tradeoff plan_tradeoff(const Model& model, const PlanRequest& request, const Plan& plan);

}  // namespace lossq
