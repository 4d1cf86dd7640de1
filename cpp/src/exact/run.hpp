#pragma once

#include <optional>

#include "model/problem.hpp"
#include "model/record.hpp"

namespace lossq::detail {

inline constexpr double default_exact_tolerance = 1e-6;

/// Solves the full chain for one level of demand. Refuses stays that are not phase-type, lines as
/// `shared_lines` does, and more states than `max_states`.
Record run_exact(const Problem& problem, double tolerance, std::optional<std::int64_t> max_states,
                 const Watch& watch, Pacer& pacer);

/// Makes those refusals at once, as far as they are known before any cut-off has had to move.
void check_exact_applies(const Problem& problem, std::optional<std::int64_t> max_states);

}  // namespace lossq::detail
