#include "simulation/replicator.hpp"

#include <utility>

namespace lossq::detail {

Replicator::Replicator(const Experiment& experiment)
    : experiment_(experiment),
      problem_(experiment.problem),
      counts_(experiment.counter_count()),
      sites_(problem_.pools.size()),
      streams_(problem_.streams.size()),
      cells_(experiment.outputs.size() * streams_.size()) {}

void Replicator::count_routed(std::size_t k, double time, bool admitted) {
    const Experiment::Window& next = experiment_.window(next_output_, k);
    if (time <= next.begin && time > next.previous_end) return;
    Cell& window = cell(next_output_ - (time <= next.previous_end), k);
    ++window.routed, window.refused += !admitted;
}

/// Whether `size` servers are free at `time`. Up to one finished stay is left for the caller to
/// swap.
bool Replicator::make_room(std::size_t index, std::int64_t size, double time) {
    Site& site = sites_[index];
    if (time >= site.servers_until) {
        const Curve& servers = *problem_.pools[index].servers;
        site.servers = static_cast<std::int64_t>(servers.at(time));
        site.servers_until = servers.next_jump(time);
    }
    for (; site.releases.top().time <= time; site.releases.pop()) {
        if (site.held - site.releases.top().tag + size <= site.servers) return true;
        site.held -= site.releases.top().tag;
    }
    return site.held + size <= site.servers;
}

void Replicator::stay(std::size_t k, double from, double until, Random& random) {
    const Problem::Stream& stream = problem_.streams[k];
    Site& site = sites_[stream.needs[0].pool];
    site.held += stream.size;
    if (site.releases.top().time <= from) {
        site.held -= site.releases.top().tag;
        site.releases.replace_top({until, stream.size});
    } else {
        site.releases.push({until, stream.size});
    }

    const std::size_t gone_by = experiment_.output_after(until);
    ++cell(next_output_, k).change;
    Cell& last = cell(gone_by, k);
    --last.change;
    last.departed += until > experiment_.window(gone_by, k).begin;
    last.departed_in_previous_window += until <= experiment_.window(gone_by, k).previous_end;
    streams_[k].busy_time +=
        std::max(0.0, std::min(until, experiment_.end) - std::max(from, experiment_.start));

    if (stream.destinations.empty() || until > experiment_.last_moment) return;
    double choice = random.uniform();
    for (const Problem::Link& destination : stream.destinations)
        if ((choice -= destination.probability) < 0)
            return transfers_.push({until, static_cast<std::int64_t>(destination.stream)});
}

void Replicator::arrive(std::size_t k, double time, bool is_routed, Random& random) {
    const Problem::Stream& stream = problem_.streams[k];
    const bool admitted = make_room(stream.needs[0].pool, stream.size, time);
    const bool counted = time >= experiment_.start && time <= experiment_.end;
    streams_[k].offered += counted;
    streams_[k].lost += counted & !admitted;
    while (experiment_.outputs[next_output_].time < time) ++next_output_;
    if (is_routed) count_routed(k, time, admitted);
    if (admitted) stay(k, time, time + experiment_.stays[k].whole(random), random);
}

void Replicator::seat_first_customers(Random& random, Pacer& pacer) {
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        const auto count = static_cast<std::size_t>(problem_.streams[k].initial.count);
        for (std::size_t customer = 0; customer < count; ++customer) {
            // All of them are there at time zero, however little is left of their stay.
            stay(k, 0, std::max(1e-300, experiment_.stays[k].remaining(customer, random)), random);
            pacer.pulse(100);
        }
    }
}

void Replicator::run(Random random, Pacer& pacer) {
    for (Site& site : sites_) site.releases.clear(), site.held = 0, site.servers_until = 0;
    external_.clear(), transfers_.clear();
    next_output_ = 0;
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        streams_[k] = {};
        external_.push({experiment_.arrivals[k].next(streams_[k].cursor, random),
                        static_cast<std::int64_t>(k)});
    }
    seat_first_customers(random, pacer);

    for (std::uint32_t events = 1;; ++events) {
        const bool is_routed = transfers_.top().time < external_.top().time;
        const EventQueue::Event event = (is_routed ? transfers_ : external_).top();
        if (event.time == infinity) break;
        const auto k = static_cast<std::size_t>(event.tag);
        if (is_routed)
            transfers_.pop();
        else
            external_.replace_top(
                {experiment_.arrivals[k].next(streams_[k].cursor, random), event.tag});
        arrive(k, event.time, is_routed, random);
        if (events % 1024 == 0) pacer.pulse(5e4);
    }
    count_outputs();
    count_totals();
}

void Replicator::count_outputs() {
    for (std::size_t i = 0; i < problem_.times.size(); ++i)
        for (std::size_t s = 0; s < sites_.size(); ++s) {
            const std::size_t first = problem_.pools[s].streams.front();
            const std::size_t end = first + problem_.pools[s].streams.size();
            std::int64_t busy = 0;
            for (std::size_t k = first; k < end; ++k)
                busy += problem_.streams[k].size * (streams_[k].present += cell(i, k).change);
            if (experiment_.histogram_width > 0)
                ++counts_[experiment_.histogram_at(i, s) + static_cast<std::size_t>(busy)];

            const std::int64_t free = experiment_.servers[i * sites_.size() + s] - busy;
            for (std::size_t k = first; k < end; ++k) {
                const Cell seen = std::exchange(cell(i, k), {});
                const std::uint64_t full = free < problem_.streams[k].size;
                const auto present = static_cast<std::uint64_t>(streams_[k].present);
                std::uint64_t* const sum = &counts_[experiment_.fields_at(i, k)];
                sum[Experiment::full] += full;
                sum[Experiment::departed] +=
                    seen.departed + cell(i + 1, k).departed_in_previous_window;
                sum[Experiment::present] += present;
                sum[Experiment::present_squared] += present * present;
                if (!problem_.has_routing) continue;
                const std::uint64_t routed = seen.routed, refused = seen.refused;
                sum[Experiment::routed] += routed;
                sum[Experiment::refused] += refused;
                sum[Experiment::routed_squared] += routed * routed;
                sum[Experiment::refused_squared] += refused * refused;
                sum[Experiment::routed_refused] += routed * refused;
                sum[Experiment::full_routed] += full * routed;
                sum[Experiment::full_refused] += full * refused;
            }
        }
}

void Replicator::count_totals() {
    ++counts_[0];
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        const Stream& stream = streams_[k];
        cell(problem_.times.size(), k) = {};
        std::uint64_t* const sum = &counts_[experiment_.total_at(k)];
        sum[Experiment::offered] += stream.offered;
        sum[Experiment::lost] += stream.lost;
        sum[Experiment::offered_squared] += stream.offered * stream.offered;
        sum[Experiment::lost_squared] += stream.lost * stream.lost;
        sum[Experiment::offered_lost] += stream.offered * stream.lost;
        sum[Experiment::busy_time] += static_cast<std::uint64_t>(
            std::round(stream.busy_time / problem_.span.length * Experiment::ticks_per_run));
    }
}

}  // namespace lossq::detail
