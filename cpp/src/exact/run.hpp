#pragma once

#include <lossq/callbacks.hpp>
#include <optional>

#include "model/problem.hpp"

namespace lossq::detail {

inline constexpr double default_exact_tolerance = 1e-6;

/// Refuses stays that are not phase-type, and more states than `max_states`.
void check_exact_applies(const Model& model, std::optional<std::int64_t> max_states);

Result run_exact(const Problem& problem, double tolerance, const OccupancyObserver& observer,
                 Pacer& pacer);

}  // namespace lossq::detail
