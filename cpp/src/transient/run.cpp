#include "transient/run.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "support/checks.hpp"
#include "support/numbers.hpp"
#include "transient/cycles.hpp"
#include "transient/difference.hpp"
#include "transient/march.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {
namespace {

double longest_stay(const Problem& problem) {
    double longest = 0;
    for (const Problem::Stream& stream : problem.streams)
        longest = std::max(longest, stream.stay->mean);
    return longest;
}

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
          budget_(problem, tolerance) {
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

    Recorder draft() { return run(first_accuracy(), true); }

    /// The record of the latest march, with its waits, which no march before it needs.
    Record finish(Recorder recorder, bool is_draft) const {
        march_->record_waits(
            recorder,
            (is_draft ? tuning::draft_wait_accuracy : tuning::wait_accuracy) * tolerance_);
        return recorder.take();
    }

    Record refine(Record earlier) {
        // A march's error shows in two changes, so progress is judged over two.
        double accuracy = first_accuracy(), change = infinity, before = infinity;
        for (int count = 1; count < tuning::most_marches; ++count) {
            const bool was_near = change <= tuning::near_miss * tuning::agreement * tolerance_;
            accuracy /= was_near ? tuning::small_refinement : tuning::refinement;
            if (accuracy < tuning::finest_accuracy) break;
            Recorder finer = run(accuracy, false);
            const double two_before = std::exchange(before, change);
            const double own_error = std::max(tuning::carried_gap_weight * finer.miscount(),
                                              tuning::unsettled_weight * unsettled_);
            const double allowed =
                (was_near ? tuning::small_agreement : tuning::agreement) * tolerance_;
            change = std::max(difference(problem_, finer.record(), earlier), own_error);
            if (change <= allowed || (count == 1 && own_error <= allowed &&
                                      passes_spot_checks(finer.record(), earlier, accuracy)))
                return finish(std::move(finer), false);
            earlier = finer.take();
            if (change > tuning::stalled * two_before && !was_near && budget_.is_strained()) break;
        }
        throw ConvergenceError("tolerance " + text(tolerance_) +
                               " was not met: the two finest marches differ by " + text(change) +
                               "; loosen it, or simulate");
    }

private:
    double first_accuracy() const {
        const double stays_between_jumps =
            share(problem_.end(), problem_.jump_count()) / longest_stay(problem_);
        const double coarsening =
            std::clamp(stays_between_jumps / tuning::stays_to_forget, 1.0, tuning::most_coarsening);
        const double caution = std::pow(std::max(1.0, problem_.jump_count() / tuning::many_jumps),
                                        tuning::caution_power) *
                               (problem_.can_wait() ? tuning::line_caution : 1);
        return std::min(tuning::coarsest_accuracy,
                        tuning::first_accuracy * coarsening / caution * tolerance_);
    }

    Recorder run(double accuracy, bool is_draft) {
        Recorder recorder(problem_, watch_, is_draft);
        budget_.begin_march(is_draft, average_ ? average_->memory : 0);
        const double settled = (is_draft ? tuning::draft_settled : tuning::settled) * tolerance_;
        const double start = average_ ? warm_up_start(problem_, average_->memory, settled) : 0;
        March& march =
            march_.emplace(problem_, setup_, watch_.windows, accuracy, start, budget_, pacer_);
        if (average_)
            unsettled_ = run_cycles(march, recorder, start, accuracy, settled);
        else
            march.run(recorder);

        return recorder;
    }

    /// Over a long horizon the draft is usually off at only a few moments. A march that is finer
    /// only there can vouch for `record` at little more than the draft's cost.
    bool passes_spot_checks(const Record& record, const Record& draft, double accuracy) {
        if (average_) return false;
        const double allowed = tuning::agreement * tolerance_,
                     close = tuning::spot_agreement * tolerance_;
        const std::vector<double> gaps = output_gaps(problem_, record.result, draft.result);
        std::vector<double> moments;
        for (std::size_t i = 0; i < gaps.size(); ++i)
            if (gaps[i] > allowed) moments.push_back(problem_.times[i]);
        const bool doubts_tallies = tally_gap(record, draft) > allowed;
        for (std::size_t i = 0; doubts_tallies && i < record.tallies.size(); ++i)
            moments.insert(moments.end(),
                           {record.tallies[i].peak_time, draft.tallies[i].peak_time});
        Focus focus(std::move(moments), tuning::spot_lead_stays * longest_stay(problem_),
                    square(tuning::refinement));
        if (focus.length() > tuning::most_in_spots * problem_.end()) return false;

        Recorder check(problem_, watch_, true);
        March march(problem_, setup_, watch_.windows, accuracy / tuning::refinement, 0, budget_,
                    pacer_);
        march.set_focus(std::move(focus));
        march.run(check);
        const std::vector<double> left =
            output_gaps(problem_, record.result, check.record().result);
        for (std::size_t i = 0; i < gaps.size(); ++i)
            if (gaps[i] > allowed && left[i] > close) return false;
        return !doubts_tallies || tally_gap(record, check.record()) <= close;
    }

    /// Returns how far apart noise left the last cycles.
    double run_cycles(March& march, Recorder& recorder, double start, double accuracy,
                      double settled) {
        const double period = problem_.end();
        march.start_stationary(*average_);
        march.run(recorder);
        march.rewind();
        Settling settling(recorder.record().result, (start + period) / 2, average_->memory / period,
                          settled, tuning::cycle_noise_accuracies * accuracy,
                          cycles_to_mix(problem_, average_->memory, settled));
        // Part of a cycle cannot correct the number who span whole periods, so its error would
        // not show in the first comparison.
        for (bool is_corrected = start == 0;; is_corrected = true) {
            march.run(recorder);
            const double drift = march.rewind();
            if (settling.has_settled(recorder.record().result) &&
                (is_corrected || drift <= settled))
                return settling.unsettled();
        }
    }

    const Problem& problem_;
    const Setup& setup_;
    const Watch& watch_;
    const double tolerance_;
    Pacer& pacer_;
    Budget budget_;
    std::optional<Average> average_;
    std::optional<March> march_;
    double unsettled_ = 0;  // by the latest march
};

}  // namespace

Record run_draft(const Problem& problem, const Setup& setup, const Watch& watch, double tolerance,
                 Pacer& pacer) {
    Marches marches(problem, setup, watch, tolerance, pacer);
    return marches.finish(marches.draft(), true);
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
    Record draft = marches.draft().take();
    pacer.begin_stage(tuning::first_march_share, 1);
    return marches.refine(std::move(draft));
}

}  // namespace lossq::detail
