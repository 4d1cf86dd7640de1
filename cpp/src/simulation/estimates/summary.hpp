#pragma once

#include <lossq/simulate.hpp>

#include "simulation/experiment.hpp"

namespace lossq::detail {

/// Means and standard errors from the summed counters. Histograms, if any, go to `observer`.
Result summarise(const Experiment& experiment, const SimulationCounts& counts,
                 const OccupancyObserver& observer);

}  // namespace lossq::detail
