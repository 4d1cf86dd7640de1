#include "exact/run.hpp"

#include <algorithm>

#include "exact/exact_recorder.hpp"
#include "stationary/average.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "transient/cycles.hpp"

namespace lossq::detail {
namespace {

constexpr double finest_tolerance = 1e-12, coarsest_tolerance = 1e-3;
/// No probability is off by more than the expected number of customers cut off. That may take this
/// share of the tolerance: less costs states, and more leaves too little for the steps.
constexpr double cutoff_share = 0.2;
/// When one cut proves too near, those within this factor of it move too, to spare a fresh start.
constexpr double nearly_too_near = 1e-3;
/// A wait weighs the error of each state by a time, so steps with a line get only this share of the
/// tolerance. They are up to twice as many.
constexpr double share_with_lines = 0.05;

double step_tolerance(const Problem& problem, double tolerance) {
    return problem.can_wait() ? std::max(share_with_lines * tolerance, finest_tolerance)
                              : tolerance;
}

/// Ends an attempt whose cuts lie too near.
struct TooNear {
    std::vector<std::size_t> streams;
};

/// One go at a problem, with the cuts where they are now.
class Attempt {
public:
    Attempt(const Problem& problem, const Cutoffs& cutoffs, double tolerance, double max_states,
            const Watch& watch, Pacer& pacer)
        : problem_(problem),
          cutoffs_(cutoffs),
          watch_(watch),
          pacer_(pacer),
          tolerance_(std::min(tolerance, coarsest_tolerance)),
          bounded_(cutoffs.bounded()),
          integrator_(bounded_, step_tolerance(problem, tolerance_), max_states, pacer) {}

    /// Goes once over the span. What is cut off in it stays wrong for `passes_remembered`.
    Record run_pass(double passes_remembered, bool follows_waits) {
        std::optional<WaitRecorder> waits;
        if (follows_waits) waits.emplace(bounded_, *integrator_.lines(), tolerance_, pacer_);
        ExactRecorder recorder(problem_, cutoffs_, watch_, tolerance_, waits ? &*waits : nullptr);
        const double allowed = cutoff_share * tolerance_ / passes_remembered;
        const auto on_step = [&](const Integrator::Step& step) {
            recorder.add_step(step);
            check_cuts(recorder, allowed);
        };
        double time = 0;
        for (std::size_t index = 0; index < problem_.times.size(); ++index) {
            const double output = problem_.times[index];
            for (integrator_.set_regime(time); time < output; integrator_.set_regime(time)) {
                const double corner = next_corner(time);
                const double stop = corner < output - time_fuzz(output) ? corner : output;
                integrator_.advance(time, stop, on_step);
                time = stop;
            }
            recorder.add_output(index, integrator_);
        }
        return recorder.finish();
    }

private:
    double next_corner(double time) const {
        double next = problem_.next_jump(time);
        for (const Problem::Stream& stream : problem_.streams)
            next = std::min(next, stream.arrivals->next_corner(time));
        return watch_.windows ? std::min(next, watch_.windows->next_jump(time)) : next;
    }

    void check_cuts(const ExactRecorder& recorder, double allowed) const {
        double total = 0;
        for (std::size_t k = 0; k < problem_.streams.size(); ++k) total += recorder.cut_off(k);
        if (total <= allowed) return;
        TooNear found;
        for (std::size_t k = 0; k < problem_.streams.size(); ++k)
            if (recorder.cut_off(k) >
                nearly_too_near * total / static_cast<double>(problem_.streams.size()))
                found.streams.push_back(k);
        throw found;
    }

    const Problem& problem_;
    const Cutoffs& cutoffs_;
    const Watch& watch_;
    Pacer& pacer_;
    const double tolerance_;
    const Problem bounded_;
    Integrator integrator_;
};

Record settle(Attempt& attempt, const Problem& problem, double tolerance, Pacer& pacer) {
    const double memory = Average(problem, false, pacer).memory / problem.end();
    Record record;
    const auto run_cycle = [&]() -> const Result& {
        record = attempt.run_pass(1 + memory, false);
        return record.result;
    };
    repeat_until_settled(run_cycle, memory, tolerance / 2);
    return problem.can_wait() ? attempt.run_pass(1 + memory, true) : record;
}

double checked_limit(std::optional<std::int64_t> max_states) {
    const auto limit = static_cast<double>(max_states.value_or(limits::default_states));
    check_whole("max_states", limit, 1, limits::states);
    return limit;
}

}  // namespace

void check_exact_applies(const Problem& problem, std::optional<std::int64_t> max_states) {
    const Problem bounded = Cutoffs(problem).bounded();
    const StateSpace service(bounded, checked_limit(max_states));
    if (bounded.can_wait()) const LineSpace counted(bounded, service, checked_limit(max_states));
}

Record run_exact(const Problem& problem, double tolerance, std::optional<std::int64_t> max_states,
                 const Watch& watch, Pacer& pacer) {
    const double limit = checked_limit(max_states);
    if (tolerance < finest_tolerance)
        throw ConvergenceError("tolerance " + text(tolerance) + " is finer than method 'exact' " +
                               "can vouch for; the finest is " + text(finest_tolerance));
    for (Cutoffs cutoffs(problem);;) {
        try {
            Attempt attempt(problem, cutoffs, tolerance, limit, watch, pacer);
            return problem.span.periodic ? settle(attempt, problem, tolerance, pacer)
                                         : attempt.run_pass(1, problem.can_wait());
        } catch (const TooNear& found) {
            for (const std::size_t k : found.streams) cutoffs.widen(k);
        } catch (const LimitExceeded& error) {
            const std::string cuts = cutoffs.describe();
            if (cuts.empty()) throw;
            throw LimitExceeded("with room for " + cuts + ": " + error.what());
        }
    }
}

}  // namespace lossq::detail
