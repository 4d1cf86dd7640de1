#pragma once

#include <array>
#include <vector>

#include "simulation/counter.hpp"
#include "simulation/lines/line_state.hpp"

namespace lossq::detail {

/// How a wait ended.
struct Fate {
    Fate(const Problem::Stream& stream, double since, double until, bool gives_up);

    /// Adds to a group of `WaitFields`.
    void count(std::uint64_t* group, std::uint64_t weight) const;

    double waited;  ///< in the stream's `wait_unit`
    bool gave_up, is_prompt;
};

/// Runs replications on one thread, of a model in which some can wait.
/// Arrivals from outside see the pools as they are, so their curves come from a virtual arrival
/// at each output, which has random numbers of its own. Routed arrivals are counted as they come.
class LineReplicator final : LineWatcher {
public:
    explicit LineReplicator(const Experiment& experiment);

    void run(std::uint64_t seed, std::uint64_t replication, Pacer& pacer);
    SimulationCounts& counts() { return counter_.counts(); }

private:
    /// What the virtual arrival of one stream met at one output.
    struct Look {
        bool is_refused = false;
        std::uint64_t spilt = 0;  // the parts that overflow from outside and fare alike
    };

    struct Stream {
        std::array<double, WaitTotals::quantity_count> totals{};
        std::optional<double> turn;  // how near the next trial in a copy is
    };

    Mark arrived(std::size_t stream, Reception met, bool is_routed, bool is_new) override;
    void stays(std::size_t stream, double from, double until) override;
    void left_line(std::size_t stream, const Mark& mark, double since, double until,
                   bool gave_up) override;
    void turned_away(const Mark& mark) override { counter_.count_turned_away(mark.is_in_span); }

    void look(std::size_t output, Random& random, Pacer& pacer);
    void try_in_copy(std::size_t output, std::size_t stream, Random& random, Pacer& pacer);
    void count_virtual(std::size_t output, std::size_t stream, const Fate& fate,
                       std::uint64_t weight);
    void count_totals();

    std::uint64_t* fields(std::size_t output, std::size_t stream) {
        return counter_.level() + experiment_.waits_at(output, stream);
    }

    const Experiment& experiment_;
    const Problem& problem_;
    const Discipline discipline_;
    const double tried_line_;  // beyond this length, only some trials in a copy are made
    Counter counter_;
    LineState state_, copy_;
    OverflowRates overflow_rates_;
    std::vector<Stream> streams_;
    std::vector<Look> looks_;     // outputs by streams
    std::uint64_t followed_ = 0;  // those still in line
};

}  // namespace lossq::detail
