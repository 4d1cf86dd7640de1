#include "transient/run.hpp"

#include <algorithm>
#include <optional>

#include "support/checks.hpp"
#include "transient/cycles.hpp"
#include "transient/march.hpp"

namespace lossq::detail {
namespace {

// Each march is this much finer than the last, which makes its error about a fifth as large.
constexpr double refinement = 8;
constexpr double finest_accuracy = 1e-12, finest_tolerance = 1e-9;
constexpr int most_marches = 6;

}  // namespace

Record run_to_tolerance(const Problem& problem, const Setup& setup, const Watch& watch,
                        double tolerance, Pacer& pacer) {
    setup.check_applies(problem);
    Recorder recorder(problem, watch);
    if (!setup.has_memory()) {
        March(problem, setup, watch.windows, std::max(tolerance, 1e-7) / refinement, pacer)
            .run(recorder);
        return recorder.take();
    }
    if (tolerance < finest_tolerance)
        throw ConvergenceError("tolerance " + text(tolerance) + " is finer than this method can " +
                               "vouch for; the finest is " + text(finest_tolerance));

    std::optional<Average> average;
    if (problem.span.periodic) average.emplace(problem, setup.admits_all(), pacer);
    double effort = 0, accuracy = std::min(tolerance, 1e-2) / 4;
    for (int count = 0; count < most_marches && accuracy >= finest_accuracy;
         ++count, accuracy /= refinement) {
        pacer.begin_stage(count == 0 ? 0 : 0.4, count == 0 ? 0.4 : 1);
        recorder.set_draft(count == 0);
        March march(problem, setup, watch.windows, accuracy, pacer);
        // A finer march takes a few times the effort. Far more means that it is fighting rounding.
        if (count > 0 && !average) march.limit_effort(1e9 + 30 * effort);
        if (average) {
            const Record earlier = recorder.record();
            march.system().start_stationary(average->steady, average->problem);
            const auto run_cycle = [&]() -> const Result& {
                recorder.compare_with(earlier);
                march.run(recorder);
                march.rewind();
                return recorder.record().result;
            };
            repeat_until_settled(run_cycle, average->memory / problem.end(),
                                 count == 0 ? tolerance : tolerance / 3);
        } else {
            march.run(recorder);
        }
        effort = march.system().effort();
        if (count > 0 && recorder.change() <= 1.5 * tolerance) return recorder.take();
    }
    throw ConvergenceError("tolerance " + text(tolerance) +
                           " was not met: the two finest marches " + "differ by " +
                           text(recorder.change()) + "; loosen it, or simulate");
}

Record run_draft(const Problem& problem, const Setup& setup, const Watch& watch, double tolerance,
                 Pacer& pacer) {
    return run_to_tolerance(problem, setup, watch, std::min(0.5, 4 * tolerance), pacer);
}

}  // namespace lossq::detail
