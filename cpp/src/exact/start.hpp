#pragma once

#include <vector>

#include "exact/state_space.hpp"

namespace lossq::detail {

/// The distribution at time zero: each customer present is in a phase independently of the rest.
std::vector<double> starting_distribution(const Problem& problem, const StateSpace& space,
                                          Pacer& pacer);

}  // namespace lossq::detail
