#pragma once

#include <algorithm>
#include <vector>

#include "exact/cutoffs.hpp"
#include "exact/integrator.hpp"
#include "exact/lines/wait_recorder.hpp"
#include "model/record.hpp"

namespace lossq::detail {

/// The parabola through values at the start, middle and end of a step, which are at 0, 1/2 and 1.
struct StepCurve {
    StepCurve(double first, double halfway, double last)
        : start(first),
          slope(4 * halfway - 3 * first - last),
          bend(2 * (first + last) - 4 * halfway) {}

    double operator()(double along) const { return start + along * (slope + along * bend); }
    double mean() const { return start + slope / 2 + bend / 3; }
    /// Where in the step it is highest.
    double summit() const {
        if (bend < 0) return std::clamp(-slope / (2 * bend), 0.0, 1.0);
        return slope + bend > 0;
    }

    double start, slope, bend;
};

/// Writes the record of one pass over the span, from the integrator's readings.
class ExactRecorder {
public:
    /// With `waits` null, those who join a line are counted but not followed.
    ExactRecorder(const Problem& problem, const Cutoffs& cutoffs, const Watch& watch,
                  double tolerance, WaitRecorder* waits);

    /// No step may straddle a change of window.
    void add_step(const Integrator::Step& step);
    void add_output(std::size_t index, const Integrator& integrator);
    /// The expected number that a stream's cut-off has turned away so far. In a line, which others
    /// may fill while the stream has no arrivals, the highest chance of meeting it counts too.
    double cut_off(std::size_t stream) const { return cut_off_[stream] + at_cut_[stream]; }
    Record finish();

private:
    Tally* tallies_at(double time);
    double blocking(const Integrator::Readings& readings, std::size_t stream) const;
    void add_line_output(std::size_t index, std::size_t stream, const Integrator::Reading& reading,
                         const Integrator& integrator);
    void extend_trace(const Integrator::Step& step);

    const Problem& problem_;
    const Cutoffs& cutoffs_;
    const Watch& watch_;
    const double tolerance_;
    WaitRecorder* const waits_;
    Record record_;
    std::vector<double> present_time_, cut_off_, at_cut_;
    std::vector<StepCurve> curves_;  // of blocking, in the latest step
};

}  // namespace lossq::detail
