#pragma once

#include <vector>

#include "model/problem.hpp"

namespace lossq::detail {

/// A moment at which each replication is looked at, to find the peak of blocking.
struct Probe {
    double moment;  ///< a hair to one side of `time`, where that is a jump
    double time;
    double begin;  ///< routed arrivals from here to the next probe's `begin` count towards it
};

/// Probes on both sides of each change of servers, where the rates change or surge, and evenly
/// between. They follow from the model and the span alone, never from the step. The last is at
/// infinity. `arrivals` is the number in one replication, and `most` bounds each kind of probe.
std::vector<Probe> place_probes(const Problem& problem, double arrivals, double most);

}  // namespace lossq::detail
