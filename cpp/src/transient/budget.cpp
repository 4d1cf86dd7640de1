#include "transient/budget.hpp"

#include <algorithm>
#include <cmath>

#include "support/checks.hpp"
#include "support/numbers.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {

Budget::Budget(const Problem& problem, double tolerance)
    : length_(problem.end()), tolerance_(tolerance), has_line_(problem.can_wait()) {
    double rate_periods = 0;
    for (const Problem::Stream& stream : problem.streams)
        rate_periods = std::max(rate_periods, share(problem.end(), stream.arrivals->period()));
    const double per_stream =
        tuning::effort_per_stream +
        tuning::effort_per_output * static_cast<double>(problem.times.size()) +
        tuning::effort_per_jump * problem.jump_count() +
        tuning::effort_per_rate_period * std::min(rate_periods, tuning::most_rate_periods);
    const double fineness =
        std::clamp(std::pow(tuning::usual_tolerance / tolerance, tuning::effort_power), 1.0,
                   tuning::most_effort_factor);
    for_size_ = static_cast<double>(problem.streams.size()) * per_stream * fineness;
}

void Budget::begin_march(bool is_draft, double memory) {
    const double fineness = std::max(1.0, tuning::usual_tolerance / tolerance_);
    passes_left_ =
        is_draft ? tuning::effort_in_drafts * std::pow(fineness, tuning::drafts_power) : 1;
    if (memory > 0) passes_left_ *= tuning::least_cycles - std::log(tolerance_) * memory / length_;
}

void Budget::charge(const Effort& effort) {
    spent_ = spent_ + effort;
    passes_left_ = std::max(1.0, passes_left_ - 1);
}

bool Budget::is_strained() const { return spent_.all > tuning::effort_before_judging; }

void Budget::check(const Effort& effort, double start, double time) const {
    const Effort so_far = spent_ + effort;
    if (so_far.all <= tuning::effort_before_judging) return;
    const double done = (time - start) / length_;
    const bool shows_pace =
        effort.all > tuning::effort_to_show_pace || done > tuning::share_to_show_pace;
    const double expected = effort.all * (shows_pace ? passes_left_ / done : 1);
    // Large or linked pools make every step dear, and are allowed as many steps as small ones.
    const double dearness = so_far.all / so_far.plain;
    const double patience = so_far.all > tuning::effort_to_commit ? tuning::patience : 1;
    const double allowed =
        patience * tuning::effort_per_run + std::max(patience, dearness) * for_size_;
    if (spent_.all + expected <= allowed) return;
    const std::string advice =
        tolerance_ < tuning::demanding_tolerance ? "loosen it"
        : has_line_
            ? "a line that grows very long, or very regular stays in a pool that stays full, are "
              "the usual cause, so add servers, loosen it, or simulate"
            : "very regular stays in a deeply overloaded pool or a tight loop are the usual cause, "
              "so loosen it, shorten the horizon, or simulate";
    throw ConvergenceError("tolerance " + text(tolerance_) +
                           " needs too many inner steps on this model; " + advice);
}

}  // namespace lossq::detail
