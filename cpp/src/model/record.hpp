#pragma once

#include <algorithm>
#include <lossq/callbacks.hpp>
#include <lossq/result.hpp>
#include <vector>

#include "model/curve.hpp"

namespace lossq::detail {

/// What one stream met in one window of time.
struct Tally {
    double offered = 0, lost = 0;
    double external = 0;  ///< the part of `offered` that came from outside
    double peak = 0, peak_time = 0;
    /// Of those offered: who joined a line, who gave up, and who joined and was not served in time.
    double delayed = 0, abandoned = 0, late = 0;
    double waited = 0;  ///< their time in line
    double present_time = 0;

    void raise_peak(double blocked, double time) {
        if (std::min(1.0, blocked) > peak) peak = std::min(1.0, blocked), peak_time = time;
    }
};

/// Blocking at the solver's own times, close enough for straight lines between them. Times never
/// fall, and one that stands twice is a jump.
struct Trace {
    std::vector<double> time;
    std::vector<double> blocking, offered;  // times by streams; `offered` is a rate
};

/// The trace of some streams, which were solved apart from the others.
struct PartTrace {
    std::vector<std::size_t> streams;
    Trace trace;
};

/// What a solver leaves behind.
struct Record {
    Result result;
    std::vector<Tally> tallies = {};  // windows by streams
    Trace trace = {};
    std::vector<PartTrace> part_traces = {};  ///< in place of `trace`, if there are several parts
};

/// What to keep of a run, besides its curves.
struct Watch {
    /// The index of the window that each time belongs to. Null for one window.
    const Curve* windows = nullptr;
    OccupancyObserver observer = {};
    /// The peak of several levels together is not found from their own peaks, but from traces.
    bool keeps_trace = false;
};

}  // namespace lossq::detail
