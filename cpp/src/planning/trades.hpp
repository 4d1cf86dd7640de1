#pragma once

#include "planning/trials.hpp"

namespace lossq::detail {

/// Whether servers in one planned pool can stand in for servers in another.
bool pools_can_trade(const Problem& problem, const Brief& brief);

/// Moves servers between pools where that meets the targets for less, or for the same with more
/// room to spare. `capacity` meets them, before and after. Returns whether it changed.
bool trade_servers(const Problem& problem, const Brief& brief, Trials& trials, Capacity& capacity);

}  // namespace lossq::detail
