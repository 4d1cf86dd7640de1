#pragma once

#include "planning/requirements.hpp"

namespace lossq::detail {

/// What Erlang B advises along the load that would be offered over time if nobody were refused.
/// It costs a small part of a solve, and is usually within a few per cent. `routed` is from
/// `routed_rates`.
Capacity first_guess(const Problem& problem, const Requirements& requirements,
                     const std::vector<double>& routed, Pacer& pacer);

}  // namespace lossq::detail
