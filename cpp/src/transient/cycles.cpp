#include "transient/cycles.hpp"

#include <algorithm>
#include <cmath>

#include "support/checks.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

constexpr double most_cycles = 32768;

double difference(const Result& a, const Result& b) {
    const double most_busy = *std::max_element(a.busy.begin(), a.busy.end());
    double largest = 0;
    for (std::size_t i = 0; i < a.blocking.size(); ++i)
        largest = std::max({largest, std::abs(a.blocking[i] - b.blocking[i]),
                            share(std::abs(a.busy[i] - b.busy[i]), most_busy)});
    return largest;
}

}  // namespace

void repeat_until_settled(const std::function<const Result&()>& run_cycle, double memory_in_cycles,
                          double tolerance) {
    // Each cycle checked is compared with one half as old. A slow drift shows only in proportion
    // to the time between them, so while that is short of the memory the gap is scaled up.
    Result earlier = run_cycle();
    double gap = 0;
    for (double cycles = 1; cycles < most_cycles; cycles *= 2) {
        for (double i = 1; i < cycles; ++i) run_cycle();
        const Result& latest = run_cycle();
        gap = difference(latest, earlier) * std::max(1.0, memory_in_cycles / cycles);
        if (gap <= tolerance) return;
        earlier = latest;
    }
    throw ConvergenceError("no repeating cycle was reached in " + count_text(most_cycles) +
                           " periods: the last were still " + text(gap) +
                           " from it; loosen the tolerance");
}

}  // namespace lossq::detail
