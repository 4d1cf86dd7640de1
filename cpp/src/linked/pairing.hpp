#pragma once

#include <vector>

#include "linked/topology.hpp"

namespace lossq::detail {

/// Picks the pairs of axes that get a joint chain, and the cells of each axis. `entering` is each
/// stream's typical rate from outside.
void choose_pairs(Topology& topology, const std::vector<double>& entering);

}  // namespace lossq::detail
