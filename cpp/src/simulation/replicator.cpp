#include "simulation/replicator.hpp"

#include "simulation/routing.hpp"

namespace lossq::detail {

Replicator::Replicator(const Experiment& experiment)
    : experiment_(experiment),
      problem_(experiment.problem),
      counter_(experiment),
      pools_(problem_.pools.size()),
      cursors_(problem_.streams.size()) {}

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
    counter_.count_stay(k, from, until);

    if (stream.destinations.empty() || until > experiment_.last_moment) return;
    if (const Link* const next = choose(stream.destinations, random))
        transfers_.push({until, static_cast<std::int64_t>(next->stream)});
}

inline void Replicator::arrive(std::size_t k, double time, bool is_routed, Random& random) {
    const bool counted = counter_.reach(time);
    counter_.count_came(counted & !is_routed);
    while (true) {
        const bool admitted = admits(k, time);
        counter_.count_offered(k, counted);
        if (is_routed) counter_.count_routed(k, time, admitted, counted);
        if (admitted) return stay(k, time, time + experiment_.stays[k].whole(time, random), random);
        counter_.count_lost(k, counted);
        const Link* const next = choose(problem_.streams[k].overflow, random);
        if (!next) break;
        k = next->stream;
    }
    counter_.count_turned_away(counted);
}

void Replicator::begin(std::uint64_t replication, Random& random, Pacer& pacer) {
    const double factor = counter_.begin(replication);
    for (Pool& pool : pools_) pool.releases.clear(), pool.held = 0, pool.servers_until = 0;
    external_.clear(), transfers_.clear();
    for (std::size_t k = 0; k < cursors_.size(); ++k) {
        cursors_[k] = {};
        cursors_[k].spacing = 1 / factor;
        const double first = experiment_.arrivals[k].next(cursors_[k], random);
        if (first < infinity) external_.push({first, static_cast<std::int64_t>(k)});
    }
    for (std::size_t k = 0; k < cursors_.size(); ++k) {
        const auto count = static_cast<std::size_t>(problem_.streams[k].initial.count);
        for (std::size_t customer = 0; customer < count; ++customer) {
            stay(k, 0, experiment_.stays[k].remaining(customer, random), random);
            pacer.pulse(100);
        }
    }
}

void Replicator::run(std::uint64_t seed, std::uint64_t replication, Pacer& pacer) {
    Random random(seed, replication);
    begin(replication, random, pacer);
    LoopGuard guard;
    for (std::uint64_t events = 1;; ++events) {
        const bool is_routed = transfers_.top().time < external_.top().time;
        const EventQueue::Event event = (is_routed ? transfers_ : external_).top();
        if (counter_.next_probe() < event.time)
            counter_.count_probes(
                event.time, [this](std::size_t k, double moment) { return admits(k, moment); });
        if (event.time == infinity) break;
        const auto k = static_cast<std::size_t>(event.tag);
        if (is_routed) {
            transfers_.pop();
            guard.note_transfer(experiment_, k, event.time);
        } else {
            external_.replace_top({experiment_.arrivals[k].next(cursors_[k], random), event.tag});
        }
        arrive(k, event.time, is_routed, random);
        if (events % 1024 == 0) pacer.pulse(5e4);
    }
    counter_.end([](std::size_t, std::size_t, bool lacks_servers) { return lacks_servers; });
}

}  // namespace lossq::detail
