#pragma once

#include <cstdint>
#include <vector>

namespace lossq::detail {

/// Sorts finite `times` in place, keeping equal ones in order. Returns where each came from.
std::vector<std::uint32_t> sort_times(std::vector<double>& times);

}  // namespace lossq::detail
