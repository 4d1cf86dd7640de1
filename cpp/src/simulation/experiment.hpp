#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "model/problem.hpp"
#include "simulation/arrival_sampler.hpp"
#include "simulation/stay_sampler.hpp"

namespace lossq::detail {

/// All that the replications of one simulation share, and where each of their counters lies.
/// Counters are integers, so their sums do not depend on the order of the replications.
struct Experiment {
    /// Per stream, for the whole run.
    enum Total {
        offered,
        lost,
        offered_squared,
        lost_squared,
        offered_lost,
        busy_time,
        total_count
    };
    /// Per output and stream. `routed` and `refused` count routed arrivals in the output's window.
    enum Field {
        full,
        present,
        present_squared,
        departed,
        plain_field_count,
        routed = plain_field_count,
        refused,
        routed_squared,
        refused_squared,
        routed_refused,
        full_routed,
        full_refused,
        field_count
    };
    /// `busy_time` counts in this fraction of the run's length.
    static constexpr double ticks_per_run = 1 << 20;

    struct Output {
        double time, previous_time;
    };

    /// Flows have no value at an instant, so they are counted in a short window around each output.
    struct Window {
        double begin, end, previous_end;
    };

    Experiment(const Problem& run_problem, std::int64_t max_busy, bool with_histogram);

    /// The first output at or after `time`, or one past the last.
    std::size_t output_after(double time) const {
        const double guess = std::min(std::max((time - start) * per_step + 1, 0.0), output_count);
        const auto index = static_cast<std::size_t>(static_cast<std::int64_t>(guess));
        return index + (outputs[index].time < time) - (outputs[index].previous_time >= time);
    }

    const Window& window(std::size_t output, std::size_t stream) const {
        return windows[output * columns + stream];
    }

    std::size_t total_at(std::size_t stream) const { return 1 + stream * total_count; }
    std::size_t fields_at(std::size_t output, std::size_t stream) const {
        return total_at(columns) + (output * columns + stream) * fields;
    }
    std::size_t histogram_at(std::size_t output, std::size_t site) const {
        return fields_at(problem.times.size(), 0) +
               (output * problem.pools.size() + site) * histogram_width;
    }
    /// The first counter is the number of replications.
    std::size_t counter_count() const { return histogram_at(problem.times.size(), 0); }

    const Problem& problem;
    const std::size_t columns, fields, histogram_width;
    const double start, end, per_step, output_count;
    double last_moment = 0;             // a little after the end, where the last windows close
    std::vector<Output> outputs;        // and one at infinity
    std::vector<Window> windows;        // outputs by streams
    std::vector<std::int64_t> servers;  // outputs by sites
    std::vector<ArrivalSampler> arrivals;
    std::vector<StaySampler> stays;
};

}  // namespace lossq::detail
