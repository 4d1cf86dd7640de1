#pragma once

#include "model/record.hpp"
#include "transient/setup.hpp"

namespace lossq::detail {

inline constexpr double default_tolerance = 1e-3;

/// Marches at ever finer accuracy until two marches agree well enough to vouch for `tolerance`.
Record run_to_tolerance(const Problem& problem, const Setup& setup, const Watch& watch,
                        double tolerance, Pacer& pacer);

/// The first march alone, whose error is usually within `tolerance` but is not vouched for.
Record run_draft(const Problem& problem, const Setup& setup, const Watch& watch, double tolerance,
                 Pacer& pacer);

/// `run_to_tolerance`, given its first march: a draft of the same problem, windows and tolerance.
Record refine_draft(const Problem& problem, const Setup& setup, const Watch& watch,
                    double tolerance, Pacer& pacer, Record draft);

}  // namespace lossq::detail
