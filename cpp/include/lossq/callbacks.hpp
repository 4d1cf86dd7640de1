#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>

namespace lossq {

/// Called on the caller's thread, about ten times a second, with the fraction done.
/// Returning false stops the run with `Cancelled`; exceptions pass through.
using Progress = std::function<bool(double fraction)>;

/// The distribution of the number of busy servers at one station and one output time.
struct Occupancy {
    std::size_t time_index;
    std::size_t station;
    std::int64_t first;  ///< `probability[i]` is the chance of `first + i` busy
    const double* probability;
    std::size_t count;
};

/// Receives every `Occupancy` of a run. A later call for the same time and station supersedes.
using OccupancyObserver = std::function<void(const Occupancy&)>;

}  // namespace lossq
