// Moves from one stream to another.
#pragma once

#include <utility>

#include "simulation/experiment.hpp"
#include "support/checks.hpp"

namespace lossq::detail {

/// Null for one who leaves.
inline const Link* choose(const std::vector<Link>& links, Random& random) {
    if (links.empty()) return nullptr;
    double choice = random.uniform();
    for (const Link& link : links)
        if ((choice -= link.probability) < 0) return &link;
    return nullptr;
}

/// Stops a replication in which visits go round a loop too fast ever to reach the end.
class LoopGuard {
public:
    void note_transfer(const Experiment& experiment, std::size_t stream, double time) {
        if (++transfers_ % between_checks == 0)
            check(experiment, stream, time, time - std::exchange(last_check_, time));
    }

private:
    /// A run is judged by its pace over this many transfers, a fraction of a second's work.
    static constexpr std::uint64_t between_checks = 1 << 21;
    /// Transfers at a pace that would pass both of these in one run are a loop that has run away.
    static constexpr double runaway = 2e9, runaway_per_arrival = 1000;

    static void check(const Experiment& experiment, std::size_t k, double time, double elapsed) {
        const double allowed = std::max(runaway, runaway_per_arrival * experiment.arrivals_per_run);
        if (elapsed * allowed >= between_checks * experiment.end) return;
        const std::string& name = experiment.problem.streams[k].name;
        throw LimitExceeded("visits go round a loop through " +
                            (name.empty() ? indexed("stations", k) : "stream '" + name + "'") +
                            " too fast to simulate: " + count_text(between_checks) +
                            " moves took " + text(elapsed) + " units of time, at time " +
                            text(time) + "; lengthen the stays in the loop, or let some leave it");
    }

    std::uint64_t transfers_ = 0;
    double last_check_ = 0;
};

}  // namespace lossq::detail
