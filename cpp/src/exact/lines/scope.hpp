// The waiting lines that the full chain can take.
#pragma once

#include <vector>

#include "model/problem.hpp"

namespace lossq::detail {

/// Streams that wait for the same pools, and are served in order of arrival.
struct SharedLine {
    std::vector<std::size_t> streams, pools;
};

/// Refuses patience that is not exponential, and lines in which a wait depends on later arrivals.
std::vector<SharedLine> shared_lines(const Problem& problem);

/// The rate at which each one in line gives up.
inline double impatience(const Problem::Stream& stream) {
    return stream.patience ? 1 / stream.patience->mean : 0;
}

}  // namespace lossq::detail
