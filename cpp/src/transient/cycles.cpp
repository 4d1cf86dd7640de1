#include "transient/cycles.hpp"

#include <algorithm>
#include <utility>

#include "support/checks.hpp"
#include "support/numbers.hpp"
#include "transient/difference.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {
namespace {

double time_to_forget(const Problem& problem, double memory, double tolerance, double longest) {
    const auto is_remembered = [&](double age) {
        return std::any_of(problem.streams.begin(), problem.streams.end(),
                           [&](const Problem::Stream& stream) {
                               return stream.stay->survival(age) > tuning::warm_up_tail * tolerance;
                           });
    };
    double length = tuning::warm_up_memories * memory;
    while (length < longest && is_remembered(length / 2)) length *= tuning::warm_up_growth;
    return length;
}

}  // namespace

double warm_up_start(const Problem& problem, double memory, double tolerance) {
    if (problem.keeps_population()) return 0;
    return std::max(0.0, problem.end() - time_to_forget(problem, memory, tolerance, problem.end()));
}

double cycles_to_mix(const Problem& problem, double memory, double tolerance) {
    if (!problem.keeps_population()) return infinity;
    return time_to_forget(problem, memory, tolerance, tuning::most_cycles * problem.end()) /
           problem.end();
}

Settling::Settling(const Result& first, double from, double memory_in_cycles, double tolerance,
                   double noise, double mixed_after)
    : previous_(first),
      from_(from),
      memory_in_cycles_(memory_in_cycles),
      tolerance_(tolerance),
      noise_(noise),
      mixed_after_(mixed_after) {}

/// If each cycle's change is a steady share of the one before, the rest can be added up.
bool Settling::is_closing_in(const Result& latest) {
    const double change = difference(latest, previous_, from_),
                 before = std::exchange(change_, change);
    previous_ = latest, from_ = 0;
    if (cycles_ > 1 && cycles_ < mixed_after_ && change > tuning::steady_closing * before)
        return false;
    return change * std::max(1.0, memory_in_cycles_) <= tolerance_;
}

/// Otherwise a cycle is compared with one half as old. A slow drift shows only in proportion to the
/// time between them, so while that is short of the memory the gap is scaled up.
bool Settling::matches_younger(const Result& latest) {
    if (cycles_ < 2 * younger_cycles_) return false;
    const double before = gap_;
    const double apart = younger_.time.empty() ? infinity : difference(latest, younger_);
    gap_ = apart * std::max(1.0, memory_in_cycles_ / std::max(younger_cycles_, 1.0));
    const bool is_forgotten = younger_cycles_ >= tuning::warm_up_memories * memory_in_cycles_;
    // A slow drift, as of retrials near capacity, adds up over the cycles, and noise does not.
    const bool is_drifting = change_ < tuning::drift_per_cycle * apart;
    const bool is_stalled = cycles_ > 2 && gap_ > tuning::stalled * before && !is_drifting;
    younger_ = latest, younger_cycles_ = cycles_;
    if (gap_ > tolerance_ && is_forgotten && noise_ > 0 && (gap_ <= noise_ || is_stalled))
        unsettled_ = gap_;
    return gap_ <= tolerance_ || unsettled_ > 0;
}

bool Settling::has_settled(const Result& latest) {
    ++cycles_;
    if (is_closing_in(latest) || matches_younger(latest)) return true;
    if (cycles_ < tuning::most_cycles) return false;
    throw ConvergenceError("no repeating cycle was reached in " + count_text(cycles_) +
                           " periods: the last were still " + text(gap_) +
                           " from it; loosen the tolerance");
}

void repeat_until_settled(const std::function<const Result&()>& run_cycle, double memory_in_cycles,
                          double tolerance) {
    Settling settling(run_cycle(), 0, memory_in_cycles, tolerance);
    while (!settling.has_settled(run_cycle())) continue;
}

}  // namespace lossq::detail
