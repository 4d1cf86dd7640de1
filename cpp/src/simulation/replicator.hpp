#pragma once

#include <lossq/simulate.hpp>
#include <vector>

#include "simulation/counter.hpp"
#include "simulation/event_queue.hpp"

namespace lossq::detail {

/// Runs replications on one thread, of a model in which nobody waits.
/// Only arrivals are events. A stay and what follows it are drawn on admission, and a server is
/// found to be free again only when somebody needs it.
class Replicator {
public:
    explicit Replicator(const Experiment& experiment);

    void run(std::uint64_t seed, std::uint64_t replication, Pacer& pacer);
    SimulationCounts& counts() { return counter_.counts(); }

private:
    struct Pool {
        EventQueue releases;  // tagged with the servers held
        std::int64_t held = 0, servers = 0;
        double servers_until = 0;
    };

    void begin(std::uint64_t replication, Random& random, Pacer& pacer);
    void arrive(std::size_t stream, double time, bool is_routed, Random& random);
    bool admits(std::size_t stream, double time);
    bool make_room(std::size_t pool, std::int64_t servers, double time);
    void stay(std::size_t stream, double from, double until, Random& random);

    const Experiment& experiment_;
    const Problem& problem_;
    Counter counter_;
    std::vector<Pool> pools_;
    std::vector<ArrivalSampler::Cursor> cursors_;
    EventQueue external_, transfers_;  // tagged with the stream
};

}  // namespace lossq::detail
