#include "transient/cycles.hpp"

#include <algorithm>

#include "support/checks.hpp"
#include "transient/difference.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {

double warm_up_start(const Problem& problem, double memory, double tolerance) {
    const auto is_remembered = [&](double age) {
        return std::any_of(problem.streams.begin(), problem.streams.end(),
                           [&](const Problem::Stream& stream) {
                               return stream.stay->survival(age) > tuning::warm_up_tail * tolerance;
                           });
    };
    double length = tuning::warm_up_memories * memory;
    while (length < problem.end() && is_remembered(length / 2)) length *= tuning::warm_up_growth;
    return std::max(0.0, problem.end() - length);
}

Settling::Settling(const Result& first, double from, double memory_in_cycles, double tolerance)
    : earlier_(first), from_(from), memory_in_cycles_(memory_in_cycles), tolerance_(tolerance) {}

// A cycle is compared with one that is a good part younger. A slow drift shows only in proportion
// to the time between them, so while that is short of the memory the gap is scaled up.
bool Settling::has_settled(const Result& latest) {
    const double between = ++cycles_ - earlier_cycles_;
    if (2 * between != earlier_cycles_ && between < earlier_cycles_) return false;
    const double gap =
        difference(latest, earlier_, from_) * std::max(1.0, memory_in_cycles_ / between);
    if (gap <= tolerance_) return true;
    if (cycles_ >= tuning::most_cycles)
        throw ConvergenceError("no repeating cycle was reached in " + count_text(cycles_) +
                               " periods: the last were still " + text(gap) +
                               " from it; loosen the tolerance");
    if (between >= earlier_cycles_) earlier_ = latest, earlier_cycles_ = cycles_, from_ = 0;
    return false;
}

void repeat_until_settled(const std::function<const Result&()>& run_cycle, double memory_in_cycles,
                          double tolerance) {
    Settling settling(run_cycle(), 0, memory_in_cycles, tolerance);
    while (!settling.has_settled(run_cycle())) continue;
}

}  // namespace lossq::detail
