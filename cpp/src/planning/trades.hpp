#pragma once

#include "planning/trials.hpp"

namespace lossq::detail {

/// Costs that differ by less than this share are the same.
inline constexpr double cost_rounding = 1e-9;

/// Whether servers in one planned pool can stand in for servers in another.
bool pools_can_trade(const Problem& problem, const Requirements& requirements);

/// Moves servers between pools where that meets the targets for less, or for the same with more
/// room to spare. `capacity` meets them, before and after. Returns whether it changed.
bool trade_servers(const Problem& problem, const Requirements& requirements, Trials& trials,
                   Capacity& capacity);

}  // namespace lossq::detail
