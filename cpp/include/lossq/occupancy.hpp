#pragma once

#include <lossq/export.h>

#include <cstddef>
#include <lossq/callbacks.hpp>
#include <lossq/model.hpp>
#include <optional>
#include <vector>

namespace lossq {

/// An observer that fills `table`, which it sizes to `times` by stations by `max_busy() + 1`.
/// With `station`, only that station is kept. An unlimited pool lengthens the last axis as it
/// fills.
LOSSQ_API OccupancyObserver collect_distribution(std::vector<double>& table, const Model& model,
                                                 std::size_t times,
                                                 std::optional<std::size_t> station = {});

/// An observer that fills `table`, `times` by stations, with the `q` quantile of the number busy.
LOSSQ_API OccupancyObserver collect_quantile(std::vector<double>& table, const Model& model,
                                             std::size_t times, double q);

}  // namespace lossq
