#pragma once

#include <functional>
#include <queue>
#include <utility>
#include <vector>

#include "transient/budget.hpp"
#include "transient/equations.hpp"
#include "transient/focus.hpp"
#include "transient/recorder.hpp"
#include "transient/step_control.hpp"

namespace lossq::detail {

/// The one march in time, for every model and closure. It picks its own steps, so that each adds
/// an error of about `accuracy`, and starts afresh at every jump that it can foresee.
class March {
public:
    /// The first pass begins at `start`, and any later one at 0.
    March(const Problem& problem, const Setup& setup, const Curve* windows, double accuracy,
          double start, Budget& budget, Pacer& pacer);

    void start_stationary(const Average& average) { equations_.start_stationary(average, start_); }

    void set_focus(Focus focus) { focus_ = std::move(focus); }

    /// Runs one pass, to the end.
    void run(Recorder& recorder);
    void record_waits(Recorder& recorder, double accuracy) const {
        recorder.record_waits(equations_, accuracy, pacer_);
    }

    /// Makes the end time 0 again, for the next cycle. Returns what `Equations::rewind` does.
    double rewind();

private:
    void restart(double time);
    void note_echoes(std::size_t stream, const StayKernel& stay, double jump);
    double next_jump(double time);
    double opening_width(double jump) const;
    double next_stop(double jump) const;
    void step_towards(double stop, Recorder& recorder);

    const Problem& problem_;
    const Setup& setup_;
    const Curve* windows_;
    const double accuracy_, shortest_stay_;
    double start_;
    Effort charged_;
    Budget& budget_;
    Pacer& pacer_;
    Equations equations_;
    StepControl control_;
    Focus focus_;

    /// Jumps in departures: those of the first customers, and echoes of jumps in admissions.
    std::priority_queue<double, std::vector<double>, std::greater<>> echoes_;
    /// Each stream just before the last restart.
    std::vector<Signals> before_;
    std::vector<const StayKernel*> stays_before_;
};

}  // namespace lossq::detail
