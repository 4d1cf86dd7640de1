#pragma once

#include "transient/recorder.hpp"

namespace lossq::detail {

inline constexpr double default_tolerance = 1e-3;

/// Marches at ever finer accuracy until two marches agree well enough to vouch for `tolerance`.
Record run_to_tolerance(const Problem& problem, const Setup& setup, const Watch& watch,
                        double tolerance, Pacer& pacer);

/// One unchecked march, whose error is usually within `tolerance` but is not vouched for.
Record run_draft(const Problem& problem, const Setup& setup, const Watch& watch, double tolerance,
                 Pacer& pacer);

}  // namespace lossq::detail
