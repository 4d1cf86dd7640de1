#pragma once

#include <lossq/simulate.hpp>
#include <optional>
#include <utility>
#include <vector>

#include "simulation/experiment.hpp"

namespace lossq::detail {

/// Adds the arrivals, refusals and stays of one thread's replications to its counters.
class Counter {
public:
    explicit Counter(const Experiment& experiment);

    /// Returns the factor on this replication's demand.
    double begin(std::uint64_t replication);
    /// Moves on to `time`, and returns whether it is in the span.
    bool reach(double time) {
        while (experiment_.outputs[next_output_].time < time) ++next_output_;
        return (time >= experiment_.start) & (time <= experiment_.end);
    }

    void count_came(bool counted) { came_ += counted; }
    void count_turned_away(bool counted) { turned_away_ += counted; }
    void count_offered(std::size_t stream, bool counted) { streams_[stream].offered += counted; }
    void count_lost(std::size_t stream, bool counted) { streams_[stream].lost += counted; }
    /// Returns the output in whose window it falls.
    std::optional<std::size_t> count_routed(std::size_t stream, double time, bool admitted,
                                            bool is_in_span);
    /// `from` has been reached.
    void count_stay(std::size_t stream, double from, double until);

    double next_probe() const { return experiment_.probes[next_probe_].moment; }
    /// Those before `until`. `admits` takes a stream and a moment.
    template <class Admits>
    void count_probes(double until, Admits admits);

    /// `refuses` takes an output, a stream, and whether it lacks servers there.
    template <class Refuses>
    void end(Refuses refuses) {
        count_outputs(refuses);
        count_totals();
    }

    /// Those of this replication, until the next begins.
    std::uint64_t offered(std::size_t stream) const { return streams_[stream].offered; }
    std::uint64_t lost(std::size_t stream) const { return streams_[stream].lost; }
    std::uint64_t* level() { return level_; }
    SimulationCounts& counts() { return counts_; }

private:
    struct Stream {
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

    template <class Admits>
    void count_overflow_at_probe(std::size_t probe, Admits admits);
    template <class Refuses>
    void count_outputs(Refuses refuses);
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
    std::vector<std::int64_t> busy_;                      // per pool, while the outputs are counted
    std::vector<Stream> streams_;
    std::vector<Increments> cells_;
    std::size_t next_output_ = 0, next_probe_ = 0;
    std::uint64_t came_ = 0, turned_away_ = 0;
    OverflowRates overflow_rates_;
};

inline Counter::Counter(const Experiment& experiment)
    : experiment_(experiment),
      problem_(experiment.problem),
      counts_(experiment.counter_count()),
      busy_(problem_.pools.size()),
      streams_(problem_.streams.size()),
      cells_(experiment.outputs.size() * streams_.size()),
      overflow_rates_(experiment.overflow_rates) {}

inline double Counter::begin(std::uint64_t replication) {
    const std::size_t level = experiment_.strata.level_of(replication);
    const std::size_t fold = replication % Experiment::folds;
    level_ = &counts_[experiment_.level_at(level)];
    sights_ = level_ + (experiment_.sights_at(fold, 0, 0) - experiment_.sights_at(0, 0, 0));
    ++counts_[0], ++level_[fold];
    next_output_ = next_probe_ = 0, came_ = turned_away_ = 0;
    for (Stream& stream : streams_) stream = {};
    const double factor = experiment_.strata.levels()[level].factor;
    overflow_rates_.begin(replication, factor);
    return factor;
}

inline void Counter::count_stay(std::size_t k, double from, double until) {
    const std::size_t gone_by = experiment_.output_after(until);
    ++cell(next_output_, k).change;
    Increments& last = cell(gone_by, k);
    --last.change;
    last.departed += until > experiment_.window(gone_by, k).begin;
    last.departed_in_previous_window += until <= experiment_.window(gone_by, k).previous_end;
    streams_[k].present_time +=
        std::max(0.0, std::min(until, experiment_.end) - std::max(from, experiment_.start));
}

inline std::optional<std::size_t> Counter::count_routed(std::size_t k, double time, bool admitted,
                                                        bool is_in_span) {
    if (is_in_span) {
        const std::size_t probe = next_probe_ - (time < experiment_.probes[next_probe_].begin);
        std::uint64_t* const sum = sights_ + experiment_.sights_at(0, probe, k);
        sum[Experiment::seen_routed] += OverflowRates::parts, ++sum[Experiment::sightings];
        sum[Experiment::seen_refused] += OverflowRates::parts * !admitted;
    }
    const Experiment::Window& next = experiment_.window(next_output_, k);
    if (time <= next.begin && time > next.previous_end) return {};
    const std::size_t output = next_output_ - (time <= next.previous_end);
    Increments& window = cell(output, k);
    ++window.routed, window.refused += !admitted;
    return output;
}

// Here and below, sizes are copied first: a store to a counter might otherwise have changed them.
template <class Admits>
inline void Counter::count_probes(double until, Admits admits) {
    const std::size_t columns = experiment_.columns, sights = experiment_.sights;
    const Probe* const probes = experiment_.probes.data();
    std::size_t next = next_probe_;
    std::uint64_t* sum = sights_ + experiment_.sights_at(0, next, 0);
    for (; probes[next].moment < until; ++next) {
        for (std::size_t k = 0; k < columns; ++k, sum += sights)
            sum[Experiment::seen_full] += !admits(k, probes[next].moment);
        if (overflow_rates_.is_possible()) count_overflow_at_probe(next, admits);
    }
    next_probe_ = next;
}

template <class Admits>
void Counter::count_overflow_at_probe(std::size_t probe, Admits admits) {
    const double moment = experiment_.probes[probe].moment, width = experiment_.probe_width(probe);
    overflow_rates_.follow(&experiment_.probe_rates[probe * streams_.size()],
                           [&](std::size_t k) { return !admits(k, moment); });
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        const std::uint64_t spilt = overflow_rates_.into(k, width);
        if (spilt == 0) continue;
        std::uint64_t* const sum = sights_ + experiment_.sights_at(0, probe, k);
        sum[Experiment::seen_routed] += spilt, ++sum[Experiment::sightings];
        sum[Experiment::seen_refused] += spilt * !admits(k, moment);
    }
}

inline void Counter::count_routed_at_output(std::size_t i, std::size_t k, const Increments& seen,
                                            std::uint64_t full) {
    const Experiment::Window& window = experiment_.window(i, k);
    const std::uint64_t spilt = overflow_rates_.into(k, window.end - window.begin);
    const std::uint64_t routed = OverflowRates::parts * seen.routed + spilt;
    const std::uint64_t refused = OverflowRates::parts * seen.refused + full * spilt;
    std::uint64_t* const sum = level_ + experiment_.fields_at(i, k);
    sum[Experiment::routed] += routed;
    sum[Experiment::refused] += refused;
    sum[Experiment::routed_squared] += routed * routed;
    sum[Experiment::refused_squared] += refused * refused;
    sum[Experiment::routed_refused] += routed * refused;
    sum[Experiment::full_routed] += full * routed;
    sum[Experiment::full_refused] += full * refused;
}

template <class Refuses>
void Counter::count_outputs(Refuses refuses) {
    const std::size_t outputs = problem_.times.size(), columns = experiment_.columns;
    const std::size_t pools = busy_.size(), fields = experiment_.fields;
    const bool with_histogram = experiment_.histogram_width > 0;
    const Problem::Stream* const streams = problem_.streams.data();
    const std::int64_t* servers = experiment_.servers.data();
    std::int64_t* const busy = busy_.data();
    std::uint64_t* sum = level_ + experiment_.fields_at(0, 0);
    Increments* row = cells_.data();
    std::size_t i = 0;
    const auto is_full = [&](std::size_t k) {
        bool full = false;
        for (const Need& need : streams[k].needs)
            full |= servers[need.pool] - busy[need.pool] < need.servers + streams[k].reserve;
        return refuses(i, k, full);
    };
    std::fill_n(busy, pools, 0);
    for (; i < outputs; ++i, row += columns, servers += pools) {
        for (std::size_t k = 0; k < columns; ++k)
            for (const Need& need : streams[k].needs)
                busy[need.pool] += need.servers * row[k].change;
        if (overflow_rates_.is_possible())
            overflow_rates_.follow(&experiment_.output_rates[i * columns], is_full);
        for (std::size_t k = 0; k < columns; ++k, sum += fields) {
            const std::uint64_t full = is_full(k);
            const Increments seen = std::exchange(row[k], {});
            const auto present = static_cast<std::uint64_t>(streams_[k].present += seen.change);
            sum[Experiment::full] += full;
            sum[Experiment::departed] +=
                seen.departed + row[columns + k].departed_in_previous_window;
            sum[Experiment::present] += present;
            sum[Experiment::present_squared] += present * present;
            if (fields == Experiment::field_count) count_routed_at_output(i, k, seen, full);
        }
        for (std::size_t pool = 0; with_histogram && pool < pools; ++pool)
            ++level_[experiment_.histogram_at(i, pool) + static_cast<std::size_t>(busy[pool])];
    }
}

inline void Counter::count_totals() {
    const auto add = [&](std::size_t row, std::uint64_t offered, std::uint64_t lost) {
        std::uint64_t* const sum = level_ + experiment_.total_at(row);
        sum[Experiment::offered] += offered;
        sum[Experiment::lost] += lost;
        sum[Experiment::offered_squared] += offered * offered;
        sum[Experiment::lost_squared] += lost * lost;
        sum[Experiment::offered_lost] += offered * lost;
    };
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        const Stream& stream = streams_[k];
        cell(problem_.times.size(), k) = {};
        add(k, stream.offered, stream.lost);
        level_[experiment_.total_at(k) + Experiment::present_time] += static_cast<std::uint64_t>(
            std::round(stream.present_time / problem_.span.length * Experiment::ticks_per_run));
    }
    add(streams_.size(), came_, turned_away_);
}

}  // namespace lossq::detail
