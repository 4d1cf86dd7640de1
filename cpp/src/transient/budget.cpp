#include "transient/budget.hpp"

#include <algorithm>

#include "support/checks.hpp"
#include "support/numbers.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {

Budget::Budget(const Problem& problem) : problem_(problem) {
    double rate_periods = 0;
    for (const Problem::Stream& stream : problem.streams)
        rate_periods = std::max(rate_periods, share(problem.end(), stream.arrivals->period()));
    const double per_stream =
        tuning::effort_per_stream +
        tuning::effort_per_output * static_cast<double>(problem.times.size()) +
        tuning::effort_per_jump * problem.jump_count() +
        tuning::effort_per_rate_period * std::min(rate_periods, tuning::most_rate_periods);
    allowed_ = tuning::effort_per_run + static_cast<double>(problem.streams.size()) * per_stream;
}

void Budget::check(double effort, double time) const {
    const double done = time / problem_.end();
    const bool is_hopeless = effort > tuning::effort_before_judging &&
                             effort > tuning::overrun_foreseen * allowed_ * done;
    if (!is_hopeless && spent_ + effort <= allowed_) return;
    throw ConvergenceError("the tolerance needs too many inner steps, having reached only time " +
                           text(time) +
                           "; very regular stays in a deeply overloaded pool are the usual "
                           "cause, so loosen the tolerance, shorten the horizon, or simulate");
}

}  // namespace lossq::detail
