#include "transient/run.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "support/checks.hpp"
#include "transient/cycles.hpp"
#include "transient/difference.hpp"
#include "transient/march.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {
namespace {

/// The marches of one run.
class Marches {
public:
    Marches(const Problem& problem, const Setup& setup, const Watch& watch, double tolerance,
            Pacer& pacer)
        : problem_(problem),
          setup_(setup),
          watch_(watch),
          tolerance_(tolerance),
          pacer_(pacer),
          budget_(problem) {
        setup.check_applies(problem);
        if (!setup.has_memory()) return;
        if (tolerance < tuning::finest_tolerance)
            throw ConvergenceError("tolerance " + text(tolerance) +
                                   " is finer than this method can " + "vouch for; the finest is " +
                                   text(tuning::finest_tolerance));
        if (problem.span.periodic) average_.emplace(problem, setup.admits_all(), pacer);
    }

    Record evaluate_formula() {
        return run(std::max(tolerance_, tuning::finest_formula_tolerance) / tuning::refinement,
                   false)
            .take();
    }

    Record draft() { return run(first_accuracy(), true).take(); }

    Record refine(Record earlier) {
        double accuracy = first_accuracy(), change = 0;
        for (int count = 1; count < tuning::most_marches; ++count) {
            if ((accuracy /= tuning::refinement) < tuning::finest_accuracy) break;
            Recorder finer = run(accuracy, false);
            change = std::max(difference(finer.record(), earlier),
                              tuning::carried_gap_weight * finer.miscount());
            earlier = finer.take();
            if (change <= tuning::agreement * tolerance_) return earlier;
        }
        throw ConvergenceError("tolerance " + text(tolerance_) +
                               " was not met: the two finest marches differ by " + text(change) +
                               "; loosen it, or simulate");
    }

private:
    double first_accuracy() const {
        return tuning::first_accuracy * std::min(tolerance_, tuning::loosest_tolerance);
    }

    Recorder run(double accuracy, bool is_draft) {
        Recorder recorder(problem_, watch_, is_draft);
        if (average_)
            run_cycles(recorder, accuracy, is_draft ? tolerance_ : tuning::settled * tolerance_);
        else
            March(problem_, setup_, watch_.windows, accuracy, 0, budget_, pacer_).run(recorder);
        return recorder;
    }

    void run_cycles(Recorder& recorder, double accuracy, double settled) {
        const double period = problem_.end(),
                     start = warm_up_start(problem_, average_->memory, settled);
        March march(problem_, setup_, watch_.windows, accuracy, start, budget_, pacer_);
        march.start_stationary(*average_);
        march.run(recorder);
        march.rewind();
        Settling settling(recorder.record().result, (start + period) / 2, average_->memory / period,
                          settled);
        // Part of a cycle cannot correct the number who span whole periods, so its error would
        // not show in the first comparison.
        for (bool is_corrected = start == 0;; is_corrected = true) {
            march.run(recorder);
            const double drift = march.rewind();
            if (settling.has_settled(recorder.record().result) &&
                (is_corrected || drift <= settled))
                return;
        }
    }

    const Problem& problem_;
    const Setup& setup_;
    const Watch& watch_;
    const double tolerance_;
    Pacer& pacer_;
    Budget budget_;
    std::optional<Average> average_;
};

}  // namespace

Record run_draft(const Problem& problem, const Setup& setup, const Watch& watch, double tolerance,
                 Pacer& pacer) {
    return Marches(problem, setup, watch, tolerance, pacer).draft();
}

Record refine_draft(const Problem& problem, const Setup& setup, const Watch& watch,
                    double tolerance, Pacer& pacer, Record draft) {
    return Marches(problem, setup, watch, tolerance, pacer).refine(std::move(draft));
}

Record run_to_tolerance(const Problem& problem, const Setup& setup, const Watch& watch,
                        double tolerance, Pacer& pacer) {
    Marches marches(problem, setup, watch, tolerance, pacer);
    if (!setup.has_memory()) return marches.evaluate_formula();
    pacer.begin_stage(0, tuning::first_march_share);
    Record draft = marches.draft();
    pacer.begin_stage(tuning::first_march_share, 1);
    return marches.refine(std::move(draft));
}

}  // namespace lossq::detail
