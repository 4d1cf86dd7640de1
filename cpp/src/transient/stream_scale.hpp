#pragma once

#include <algorithm>
#include <vector>

#include "model/problem.hpp"
#include "transient/nodes.hpp"

namespace lossq::detail {

/// What one stream's errors are measured against.
struct StreamScale {
    double small_count = 0;  ///< below it, errors are absolute
    double turnover = 0;     ///< the share of those present that leaves in a unit of time

    double count(const Signals& signals) const { return signals.present + small_count; }
    double settled_throughput(const Signals& signals) const { return count(signals) * turnover; }
    double throughput(const Signals& signals) const {
        return std::max({signals.admissions, signals.leaving, settled_throughput(signals)});
    }
};

std::vector<StreamScale> stream_scales(const Problem& problem);

}  // namespace lossq::detail
