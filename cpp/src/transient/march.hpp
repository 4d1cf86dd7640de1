#pragma once

#include <functional>
#include <queue>
#include <vector>

#include "support/numbers.hpp"
#include "transient/recorder.hpp"
#include "transient/step_control.hpp"
#include "transient/system.hpp"

namespace lossq::detail {

/// The one march in time, for every model and closure. It picks its own steps, so that each adds
/// an error of about `accuracy`, and starts afresh at every jump that it can foresee.
class March {
public:
    March(const Problem& problem, const Setup& setup, const Curve* windows, double accuracy,
          Pacer& pacer);

    System& system() { return system_; }

    /// Gives up sooner than it otherwise would, at this `System::effort`.
    void limit_effort(double effort) { effort_limit_ = effort; }

    /// Runs from time 0 to the end.
    void run(Recorder& recorder);

    /// Makes the end time 0 again, for the next cycle.
    void rewind();

private:
    void restart(double time);
    double next_jump(double time);
    void step_towards(double stop, Recorder& recorder);

    const Problem& problem_;
    const Setup& setup_;
    const Curve* windows_;
    const double accuracy_;
    Pacer& pacer_;
    System system_;
    StepControl control_;
    double shortest_stay_, effort_allowed_ = 0, effort_limit_ = infinity;

    /// Jumps in departures: those of the first customers, and echoes of jumps in admissions.
    std::priority_queue<double, std::vector<double>, std::greater<>> echoes_;
    std::vector<double> admissions_before_;
};

}  // namespace lossq::detail
