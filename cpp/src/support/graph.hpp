#pragma once

#include <cstddef>
#include <vector>

namespace lossq::detail {

/// The sets of nodes that all lead to each other.
struct StrongComponents {
    /// `next` lists where each node leads.
    explicit StrongComponents(const std::vector<std::vector<std::size_t>>& next);

    /// Upstream first. Within each, edges run forwards wherever they can.
    std::vector<std::vector<std::size_t>> members;
    std::vector<std::size_t> of_node;
};

}  // namespace lossq::detail
