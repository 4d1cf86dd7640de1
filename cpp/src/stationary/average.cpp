#include "stationary/average.hpp"

#include <algorithm>
#include <lossq/stationary.hpp>

#include "stationary/line_stability.hpp"
#include "stationary/reduced_load.hpp"
#include "stationary/traffic_equations.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// The state is only a start, so after this many rounds the last is taken as it is.
constexpr int most_rounds = 20000;
constexpr double settled_rates = 1e-11;
// Rounds that have not settled by now may be swinging, and are damped from then on.
constexpr int undamped_rounds = 30;
constexpr double damping_of_swings = 0.5;
// A loop is taken to hold a customer for at most this many stays.
constexpr double most_returns = 1e3;
// A mixing time only sets a scale, so it is followed until a round adds less than this share.
constexpr double settled_mixing = 1e-5;

[[noreturn]] void refuse_runaway(const Problem& problem, const std::vector<std::size_t>& loop,
                                 const ReducedLoad& blocking) {
    for (const std::size_t k : loop)
        if (!problem.streams[k].overflow.empty() && blocking.blocked(k) > blocking.admitted(k))
            throw ConvergenceError(
                "retrials of stream '" + problem.streams[k].name +
                "' grow without bound, so there is no repeating cycle: on average more arrive than "
                "the servers can take, and nobody gives up; add servers, let some give up, or "
                "solve over a horizon");
    throw ConvergenceError("routing lets nobody leave the loop through '" +
                           problem.streams[loop[0]].name +
                           "', so without blocking the load has no limit");
}

/// The rates offered and the blocking that agree with each other, for streams with these `stays`.
TrafficEquations settle_traffic(const Problem& level, const std::vector<double>& stays,
                                ReducedLoad& blocking, Pacer& pacer) {
    TrafficEquations traffic(level);
    std::vector<double> loads(stays.size());
    for (int round = 0; round < most_rounds; ++round) {
        const double change =
            traffic.sweep(blocking, round < undamped_rounds ? 0 : damping_of_swings);
        if (traffic.runaway()) refuse_runaway(level, *traffic.runaway(), blocking);
        for (std::size_t k = 0; k < loads.size(); ++k) loads[k] = traffic.offered()[k] * stays[k];
        if (std::max(change, blocking.sweep(loads.data())) <= settled_rates) break;
        pacer.pulse(1000.0 * static_cast<double>(loads.size()));
    }
    return traffic;
}

/// The average of a schedule is rounded up, which could hide that retrials outgrow it. Stays that
/// are longer in proportion load the rounded pool as fully as the true one is.
std::vector<double> stays_for_schedules(const Problem& periodic, const Problem& level) {
    std::vector<double> stays;
    for (const Problem::Stream& stream : periodic.streams) {
        // Those in service ride out the start of a lean shift.
        const double riding = std::min(1.0, 2 * stream.stay->mean / periodic.end());
        double stretch = 1;
        for (const Need& need : stream.needs) {
            const Curve& servers = *periodic.pools[need.pool].servers;
            const double usable =
                riding * servers.maximum() + (1 - riding) * servers.average(0, periodic.end());
            if (!servers.is_constant())
                stretch = std::max(stretch, share(level.pools[need.pool].servers->at(0), usable));
        }
        stays.push_back(stretch * stream.stay->mean);
    }
    return stays;
}

/// The share of a stream that is served, if it has a line to itself.
std::optional<double> served_alone(const Problem& level, std::size_t k, double offered) {
    const Problem::Stream& stream = level.streams[k];
    if (!stream.can_wait() || stream.waits_it_out() || stream.size > 1) return {};
    const Problem::Pool& pool = level.pools[stream.needs[0].pool];
    if (pool.streams.size() > 1) return {};
    const double stay = stream.stay->mean;
    const SteadyLine line = steady_line(
        static_cast<std::int64_t>(pool.servers->at(0)), std::min(offered * stay, limits::servers),
        {stream.room, stream.patience ? stream.patience->mean / stay : infinity});
    return 1 - line.refused - line.abandoned;
}

/// A fixed population never leaves, but has forgotten its start once all have met at a hub. This is
/// the longest mean time to get there.
double mixing_time(const Problem& level, const TrafficEquations& traffic,
                   const ReducedLoad& blocking, Pacer& pacer) {
    const std::vector<std::size_t> hubs = traffic.hubs(blocking);
    std::vector<std::size_t> others;
    for (std::size_t k = 0; k < level.streams.size(); ++k)
        if (level.streams[k].fixed_population && traffic.offered()[k] > 0 &&
            std::find(hubs.begin(), hubs.end(), k) == hubs.end())
            others.push_back(k);
    std::vector<double> time(level.streams.size());
    bool grows = true;
    for (int round = 0; grows && round < most_rounds; ++round) {
        grows = false;
        for (const std::size_t k : others) {
            const Problem::Stream& stream = level.streams[k];
            const double next =
                blocking.admitted(k) * (stream.stay->mean + expected(stream.destinations, time)) +
                blocking.blocked(k) * expected(stream.overflow, time);
            grows |= next > time[k] * (1 + settled_mixing);
            time[k] = next;
        }
        pacer.pulse(100.0 * static_cast<double>(others.size()));
    }
    return *std::max_element(time.begin(), time.end());
}

}  // namespace

Average::Average(const Problem& periodic, bool unlimited, Pacer& pacer)
    : problem(periodic.averaged()) {
    std::vector<std::int64_t> servers;
    for (const Problem::Pool& pool : problem.pools)
        servers.push_back(unlimited ? ReducedLoad::no_limit
                                    : static_cast<std::int64_t>(pool.servers->at(0)));
    ReducedLoad blocking(servers);
    std::vector<double> stays;
    bool overflows = false;
    for (const Problem::Stream& stream : problem.streams) {
        // Those who may give up, or find no room, are near enough to those who cannot wait.
        blocking.add_stream(stream.waits_it_out() ? std::vector<Need>() : stream.needs,
                            stream.reserve);
        stays.push_back(stream.stay->mean);
        overflows |= !stream.overflow.empty();
    }
    // This is settled only to see whether it can be.
    if (const auto longer = stays_for_schedules(periodic, problem); overflows && longer != stays)
        settle_traffic(problem, longer, blocking, pacer);
    const TrafficEquations traffic = settle_traffic(problem, stays, blocking, pacer);
    const std::vector<double>& offered = traffic.offered();

    if (periodic.has_lines && !unlimited) {
        check_lines_are_stable(periodic, offered);
        memory = line_memory(periodic, offered, true);
    }
    double present = 0, entering = 0;
    for (std::size_t k = 0; k < stays.size(); ++k) {
        const Problem::Stream& stream = problem.streams[k];
        const double admitted =
            unlimited ? blocking.admitted(k)
                      : served_alone(problem, k, offered[k]).value_or(blocking.admitted(k));
        steady.push_back({stream.arrivals->at(0), offered[k], blocking.blocked(k),
                          offered[k] * admitted, offered[k] * stays[k] * admitted});
        double leaving = 1;
        for (const Problem::Link& source : stream.sources)
            if (source.stream == k && !stream.fixed_population) leaving -= source.probability;
        memory = std::max(memory, stream.stay->mean / std::max(leaving, 1 / most_returns));
        if (!stream.fixed_population) present += steady[k].present, entering += steady[k].external;
    }
    memory = std::max(
        {memory, share(present, entering), mixing_time(problem, traffic, blocking, pacer)});
}

}  // namespace lossq::detail
