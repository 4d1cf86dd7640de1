#pragma once

#include <cstdint>
#include <lossq/result.hpp>

#include "model/problem.hpp"

namespace lossq::detail {

/// When a simulation has reached a stated standard error. Each decision follows from the results
/// so far, so that one seed stops at one place however the work is shared out.
struct Stopping {
    double standard_error, most_replications;

    std::int64_t first_round() const;
    /// How many replications to have before looking again: `done` itself if they are enough.
    std::int64_t next_round(const Problem& problem, const Result& result, std::int64_t done) const;
};

}  // namespace lossq::detail
