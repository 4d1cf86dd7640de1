#include "transient/budget.hpp"

#include <algorithm>
#include <cmath>

#include "support/checks.hpp"
#include "support/numbers.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {

Budget::Budget(const Problem& problem, double tolerance) : length_(problem.end()) {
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

bool Budget::is_strained() const { return spent_ > tuning::effort_before_judging; }

void Budget::check(double effort, double start, double time) const {
    const bool shows_pace =
        effort > tuning::effort_to_show_pace && spent_ + effort > tuning::effort_before_judging;
    const double expected = shows_pace ? factor_ * effort * length_ / (time - start) : effort;
    if (spent_ + expected <= tuning::effort_per_run + for_size_) return;
    throw ConvergenceError("the tolerance needs too many inner steps, having reached only time " +
                           text(time) +
                           "; very regular stays in a deeply overloaded pool are the usual "
                           "cause, so loosen the tolerance, shorten the horizon, or simulate");
}

}  // namespace lossq::detail
