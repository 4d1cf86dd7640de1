#include "simulation/replicator.hpp"

#include <utility>

#include "support/checks.hpp"

namespace lossq::detail {
namespace {

/// A run is judged by its pace over this many transfers, a fraction of a second's work.
constexpr std::uint64_t transfers_between_checks = 1 << 21;
/// Transfers at a pace that would pass both of these in one run are a loop that has run away.
constexpr double runaway_transfers = 2e9, runaway_transfers_per_arrival = 1000;

const Link* choose(const std::vector<Link>& links, Random& random) {
    if (links.empty()) return nullptr;
    double choice = random.uniform();
    for (const Link& link : links)
        if ((choice -= link.probability) < 0) return &link;
    return nullptr;
}

}  // namespace

Replicator::Replicator(const Experiment& experiment)
    : experiment_(experiment),
      problem_(experiment.problem),
      counts_(experiment.counter_count()),
      pools_(problem_.pools.size()),
      busy_(pools_.size()),
      streams_(problem_.streams.size()),
      cells_(experiment.outputs.size() * streams_.size()),
      overflow_rates_(experiment.overflow_rates) {}

/// Whether `servers` are free at `time`. Up to one finished stay is left for the caller to swap.
inline bool Replicator::make_room(std::size_t index, std::int64_t servers, double time) {
    Pool& pool = pools_[index];
    if (time >= pool.servers_until) {
        const Curve& schedule = *problem_.pools[index].servers;
        pool.servers = static_cast<std::int64_t>(schedule.at(time));
        pool.servers_until = schedule.next_jump(time);
    }
    for (; pool.held + servers > pool.servers; pool.releases.pop()) {
        if (pool.releases.top().time > time) return false;
        if (pool.held - pool.releases.top().tag + servers <= pool.servers) break;
        pool.held -= pool.releases.top().tag;
    }
    return true;
}

inline bool Replicator::admits(std::size_t k, double time) {
    const Problem::Stream& stream = problem_.streams[k];
    for (const Need& need : stream.needs)
        if (!make_room(need.pool, need.servers + stream.reserve, time)) return false;
    return true;
}

inline void Replicator::stay(std::size_t k, double from, double until, Random& random) {
    const Problem::Stream& stream = problem_.streams[k];
    for (const Need& need : stream.needs) {
        Pool& pool = pools_[need.pool];
        pool.held += need.servers;
        if (pool.releases.top().time <= from) {
            pool.held -= pool.releases.top().tag;
            pool.releases.replace_top({until, need.servers});
        } else {
            pool.releases.push({until, need.servers});
        }
    }

    const std::size_t gone_by = experiment_.output_after(until);
    ++cell(next_output_, k).change;
    Increments& last = cell(gone_by, k);
    --last.change;
    last.departed += until > experiment_.window(gone_by, k).begin;
    last.departed_in_previous_window += until <= experiment_.window(gone_by, k).previous_end;
    streams_[k].present_time +=
        std::max(0.0, std::min(until, experiment_.end) - std::max(from, experiment_.start));

    if (stream.destinations.empty() || until > experiment_.last_moment) return;
    if (const Link* const next = choose(stream.destinations, random))
        transfers_.push({until, static_cast<std::int64_t>(next->stream)});
}

inline void Replicator::arrive(std::size_t k, double time, bool is_routed, Random& random) {
    const bool counted = time >= experiment_.start && time <= experiment_.end;
    while (experiment_.outputs[next_output_].time < time) ++next_output_;
    came_ += counted & !is_routed;
    while (true) {
        const bool admitted = admits(k, time);
        streams_[k].offered += counted;
        if (is_routed) count_routed(k, time, admitted, counted);
        if (admitted) return stay(k, time, time + experiment_.stays[k].whole(time, random), random);
        streams_[k].lost += counted;
        const Link* const next = choose(problem_.streams[k].overflow, random);
        if (!next) break;
        k = next->stream;
    }
    turned_away_ += counted;
}

void Replicator::check_pace(std::size_t k, double time) {
    const double allowed =
        std::max(runaway_transfers, runaway_transfers_per_arrival * experiment_.arrivals_per_run);
    const double elapsed = time - std::exchange(last_pace_check_, time);
    if (elapsed * allowed >= transfers_between_checks * experiment_.end) return;
    const std::string& name = problem_.streams[k].name;
    throw LimitExceeded("visits go round a loop through " +
                        (name.empty() ? indexed("stations", k) : "stream '" + name + "'") +
                        " too fast to simulate: " + count_text(transfers_between_checks) +
                        " moves took " + text(elapsed) + " units of time, at time " + text(time) +
                        "; lengthen the stays in the loop, or let some leave it");
}

void Replicator::begin(std::uint64_t replication, Random& random, Pacer& pacer) {
    const std::size_t level = experiment_.strata.level_of(replication);
    const std::size_t fold = replication % Experiment::folds;
    level_ = &counts_[experiment_.level_at(level)];
    sights_ = level_ + (experiment_.sights_at(fold, 0, 0) - experiment_.sights_at(0, 0, 0));
    ++counts_[0], ++level_[fold];

    for (Pool& pool : pools_) pool.releases.clear(), pool.held = 0, pool.servers_until = 0;
    external_.clear(), transfers_.clear();
    next_output_ = next_probe_ = 0, came_ = turned_away_ = 0, last_pace_check_ = 0;
    const double factor = experiment_.strata.levels()[level].factor;
    overflow_rates_.begin(replication, factor);
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        streams_[k] = {};
        streams_[k].cursor.spacing = 1 / factor;
        const double first = experiment_.arrivals[k].next(streams_[k].cursor, random);
        if (first < infinity) external_.push({first, static_cast<std::int64_t>(k)});
    }
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        const auto count = static_cast<std::size_t>(problem_.streams[k].initial.count);
        for (std::size_t customer = 0; customer < count; ++customer) {
            // All of them are there at time zero, however little is left of their stay.
            stay(k, 0, std::max(1e-300, experiment_.stays[k].remaining(customer, random)), random);
            pacer.pulse(100);
        }
    }
}

void Replicator::run(std::uint64_t seed, std::uint64_t replication, Pacer& pacer) {
    Random random(seed, replication);
    begin(replication, random, pacer);
    for (std::uint64_t events = 1, transfers = 0;; ++events) {
        const bool is_routed = transfers_.top().time < external_.top().time;
        const EventQueue::Event event = (is_routed ? transfers_ : external_).top();
        if (experiment_.probes[next_probe_].moment < event.time) count_probes(event.time);
        if (event.time == infinity) break;
        const auto k = static_cast<std::size_t>(event.tag);
        if (is_routed) {
            transfers_.pop();
            if (++transfers % transfers_between_checks == 0) check_pace(k, event.time);
        } else {
            external_.replace_top(
                {experiment_.arrivals[k].next(streams_[k].cursor, random), event.tag});
        }
        arrive(k, event.time, is_routed, random);
        if (events % 1024 == 0) pacer.pulse(5e4);
    }
    count_outputs();
    count_totals();
}

void Replicator::count_routed(std::size_t k, double time, bool admitted, bool is_in_span) {
    if (is_in_span) {
        const std::size_t probe = next_probe_ - (time < experiment_.probes[next_probe_].begin);
        std::uint64_t* const sum = sights_ + experiment_.sights_at(0, probe, k);
        sum[Experiment::seen_routed] += OverflowRates::parts, ++sum[Experiment::sightings];
        sum[Experiment::seen_refused] += OverflowRates::parts * !admitted;
    }
    const Experiment::Window& next = experiment_.window(next_output_, k);
    if (time <= next.begin && time > next.previous_end) return;
    Increments& window = cell(next_output_ - (time <= next.previous_end), k);
    ++window.routed, window.refused += !admitted;
}

// Here and below, sizes are copied first: a store to a counter might otherwise have changed them.
inline void Replicator::count_probes(double until) {
    const std::size_t columns = experiment_.columns, sights = experiment_.sights;
    const Probe* const probes = experiment_.probes.data();
    std::size_t next = next_probe_;
    std::uint64_t* sum = sights_ + experiment_.sights_at(0, next, 0);
    for (; probes[next].moment < until; ++next) {
        for (std::size_t k = 0; k < columns; ++k, sum += sights)
            sum[Experiment::seen_full] += !admits(k, probes[next].moment);
        if (overflow_rates_.is_possible()) count_overflow_at_probe(next);
    }
    next_probe_ = next;
}

void Replicator::count_overflow_at_probe(std::size_t probe) {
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

inline void Replicator::count_routed_at_output(std::size_t i, std::size_t k, const Increments& seen,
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

void Replicator::count_outputs() {
    const std::size_t outputs = problem_.times.size(), columns = experiment_.columns;
    const std::size_t pools = pools_.size(), fields = experiment_.fields;
    const bool with_histogram = experiment_.histogram_width > 0;
    const Problem::Stream* const streams = problem_.streams.data();
    const std::int64_t* servers = experiment_.servers.data();
    std::int64_t* const busy = busy_.data();
    std::uint64_t* sum = level_ + experiment_.fields_at(0, 0);
    Increments* row = cells_.data();
    const auto is_full = [&](std::size_t k) {
        bool full = false;
        for (const Need& need : streams[k].needs)
            full |= servers[need.pool] - busy[need.pool] < need.servers + streams[k].reserve;
        return full;
    };
    std::fill_n(busy, pools, 0);
    for (std::size_t i = 0; i < outputs; ++i, row += columns, servers += pools) {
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

void Replicator::count_totals() {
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
