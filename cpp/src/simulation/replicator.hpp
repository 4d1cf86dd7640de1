#pragma once

#include <lossq/simulate.hpp>
#include <vector>

#include "simulation/event_queue.hpp"
#include "simulation/experiment.hpp"

namespace lossq::detail {

/// Runs replications on one thread, and adds them to its counters.
/// Only arrivals are events. A stay and what follows it are drawn on admission, and a server is
/// found to be free again only when somebody needs it.
class Replicator {
public:
    explicit Replicator(const Experiment& experiment);

    void run(std::uint64_t seed, std::uint64_t replication, Pacer& pacer);
    SimulationCounts& counts() { return counts_; }

private:
    struct Pool {
        EventQueue releases;  // tagged with the servers held
        std::int64_t held = 0, servers = 0;
        double servers_until = 0;
    };

    struct Stream {
        ArrivalSampler::Cursor cursor;
        std::uint64_t offered = 0, lost = 0;
        double present_time = 0;
        std::int64_t present = 0;
    };

    /// What happened to one stream since the previous output, or in this one's window.
    struct Increments {
        std::int32_t change = 0;
        std::uint32_t routed = 0, refused = 0, departed = 0;
        std::uint32_t departed_in_previous_window = 0;
    };

    void begin(std::uint64_t replication, Random& random, Pacer& pacer);
    void arrive(std::size_t stream, double time, bool is_routed, Random& random);
    bool admits(std::size_t stream, double time);
    bool make_room(std::size_t pool, std::int64_t servers, double time);
    void stay(std::size_t stream, double from, double until, Random& random);
    void check_pace(std::size_t stream, double time);

    void count_routed(std::size_t stream, double time, bool admitted, bool is_in_span);
    void count_probes(double until);
    void count_overflow_at_probe(std::size_t probe);
    void count_outputs();
    void count_routed_at_output(std::size_t output, std::size_t stream, const Increments& seen,
                                std::uint64_t full);
    void count_totals();

    Increments& cell(std::size_t output, std::size_t stream) {
        return cells_[output * experiment_.columns + stream];
    }

    const Experiment& experiment_;
    const Problem& problem_;
    SimulationCounts counts_;
    std::uint64_t *level_ = nullptr, *sights_ = nullptr;  // this replication's part of `counts_`
    std::vector<Pool> pools_;
    std::vector<std::int64_t> busy_;  // per pool, while the outputs are counted
    std::vector<Stream> streams_;
    std::vector<Increments> cells_;
    std::size_t next_output_ = 0, next_probe_ = 0;
    std::uint64_t came_ = 0, turned_away_ = 0;
    OverflowRates overflow_rates_;
    double last_pace_check_ = 0;
    EventQueue external_, transfers_;  // tagged with the stream
};

}  // namespace lossq::detail
