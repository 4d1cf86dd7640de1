#pragma once

#include <cstddef>
#include <vector>

#include "model/problem.hpp"

namespace lossq::detail {

/// Streams and pools that needs and links join to each other and to nothing else, in rising order.
struct Part {
    std::vector<std::size_t> pools, streams;
};

/// Every stream is in one of these. A pool that nobody needs is in none.
std::vector<Part> connected_parts(const Problem& problem);

/// A part as a problem of its own.
Problem part_of(const Problem& whole, const Part& part);

}  // namespace lossq::detail
