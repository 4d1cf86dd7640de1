#pragma once

#include <cstddef>
#include <cstdint>

namespace lossq::detail {

/// Sorts finite `times` into `sorted`, keeping equal ones in order. `rows` tells where each was.
void sort_times(const double* times, std::size_t count, double* sorted, std::uint32_t* rows);

}  // namespace lossq::detail
