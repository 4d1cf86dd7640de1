#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "model/problem.hpp"
#include "simulation/arrival_sampler.hpp"
#include "simulation/estimates/probes.hpp"
#include "simulation/lines/wait_counts.hpp"
#include "simulation/overflow_rates.hpp"
#include "simulation/stay_sampler.hpp"
#include "simulation/strata.hpp"

namespace lossq::detail {

/// All that the replications of one simulation share, and where each of their counters lies.
/// Counters are integers, so their sums do not depend on the order of the replications.
struct Experiment {
    /// For the whole run: per stream, and then for those from outside and those who leave refused.
    enum Total {
        offered,
        lost,
        offered_squared,
        lost_squared,
        offered_lost,
        present_time,
        total_count
    };
    /// Per output and stream. `routed` and `refused` count routed arrivals in the output's window,
    /// in `OverflowRates::parts`.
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
    /// Per fold, probe and stream. `sightings` counts the separate observations in `seen_routed`.
    enum Sight {
        seen_full,
        plain_sight_count,
        seen_routed = plain_sight_count,
        seen_refused,
        sightings,
        sight_count
    };
    /// Replications take turns among folds. More pick a peak a little better, and take memory.
    static constexpr std::size_t folds = 4;
    /// `present_time` counts in this fraction of the run's length.
    static constexpr double ticks_per_run = 1 << 20;

    struct Output {
        double time, previous_time;
    };

    /// Flows have no value at an instant, so they are counted in a short window around each output.
    struct Window {
        double begin, end, previous_end;
    };

    Experiment(const Problem& run_problem, bool with_histogram);

    /// The first output at or after `time`, or one past the last.
    std::size_t output_after(double time) const {
        const double guess = std::min(std::max((time - start) * per_step + 1, 0.0), output_count);
        const auto index = static_cast<std::size_t>(static_cast<std::int64_t>(guess));
        return index + (outputs[index].time < time) - (outputs[index].previous_time >= time);
    }

    const Window& window(std::size_t output, std::size_t stream) const {
        return windows[output * columns + stream];
    }

    /// How long routed arrivals count towards a probe.
    double probe_width(std::size_t probe) const {
        return std::max(0.0, std::min(probes[probe + 1].begin, end) - probes[probe].begin);
    }

    /// The first counter is the number of replications. A block for each level follows.
    std::size_t level_at(std::size_t level) const {
        return 1 + level * waits_at(problem.times.size(), 0);
    }
    std::size_t counter_count() const { return level_at(strata.levels().size()); }

    // Within a block, which begins with the replications of each fold.
    std::size_t total_at(std::size_t row) const { return folds + row * total_count; }
    std::size_t fields_at(std::size_t output, std::size_t stream) const {
        return total_at(columns + 1) + (output * columns + stream) * fields;
    }
    std::size_t histogram_at(std::size_t output, std::size_t pool) const {
        return fields_at(problem.times.size(), 0) +
               (output * problem.pools.size() + pool) * histogram_width;
    }
    std::size_t sights_at(std::size_t fold, std::size_t probe, std::size_t stream) const {
        return first_sight + ((fold * probes.size() + probe) * columns + stream) * sights;
    }
    /// These two take no room unless someone can wait.
    std::size_t wait_totals_at(std::size_t stream) const {
        return sights_at(folds, 0, 0) + can_wait * stream * WaitTotals::size;
    }
    std::size_t waits_at(std::size_t output, std::size_t stream) const {
        return wait_totals_at(columns) + (output * columns + stream) * wait_fields;
    }

    const Problem& problem;
    const Strata strata;
    const bool has_demand;  // some level has a factor above 0
    const bool can_wait;
    const std::size_t columns, fields, wait_fields, sights, histogram_width, first_sight;
    const double start, end, per_step, output_count;
    double arrivals_per_run = 0;        // from outside, with those present at the start
    double last_moment = 0;             // a little after the end, where the last windows close
    std::vector<Output> outputs;        // and one at infinity
    std::vector<Window> windows;        // outputs by streams
    std::vector<std::int64_t> servers;  // outputs by pools
    std::vector<Probe> probes;
    const OverflowRates overflow_rates;
    std::vector<double> output_rates, probe_rates;  // by streams, and only if they can overflow
    std::vector<ArrivalSampler> arrivals;
    std::vector<StaySampler> stays;
    std::vector<std::optional<LawSampler>> patience;
    double end_of_demand = 0;  // later than `last_moment` only if someone can wait

private:
    void add_outputs();
    void add_probes();
    void add_rates(double time, std::vector<double>& table) const;
};

}  // namespace lossq::detail
