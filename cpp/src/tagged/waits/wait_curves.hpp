#pragma once

#include "model/record.hpp"
#include "tagged/waits/wait_law.hpp"

namespace lossq::detail {

/// Writes `delayed` and `queue` for one class, at the outputs that the log covers.
void record_line(const TaggedPool& pool, const LineLog& log, std::size_t c, Result& result);

/// Follows arrivals of one class from as many moments of a whole pass as the accuracy needs, and
/// writes their curves and tallies. `blocking` must be there already.
void record_waits(TaggedPool& pool, const LineLog& log, std::size_t c, const Curve* windows,
                  double accuracy, Pacer& pacer, Record& record);

}  // namespace lossq::detail
