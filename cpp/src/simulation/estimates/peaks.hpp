#pragma once

#include <lossq/simulate.hpp>

#include "simulation/experiment.hpp"

namespace lossq::detail {

/// Sets `peak_blocking` and `peak_time` from the probes. `lost_share` must be there already.
///
/// The largest of many noisy values is too large. So the worst moment is picked with some of the
/// replications and measured with the rest, each fold taking its turn.
void estimate_peaks(const Experiment& experiment, const SimulationCounts& counts, Result& result);

}  // namespace lossq::detail
