#include "stationary/line_stability.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <lossq/errors.hpp>

#include "model/stream_checks.hpp"
#include "support/checks.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// A load this near the servers is taken to reach them, since rates are rounded.
constexpr double as_good_as_full = 1 - 1e-9;
// A room of r places settles in about r squared over this many starts.
constexpr double room_mixing = 5;
// The weights of a line of higher priorities are summed until the rest is this share.
constexpr double last_weight = 1e-9;

double mean_stay(const Problem::Stream& stream, double end) {
    const StayLaw& stay = *stream.stay;
    double arrivals = 0, time = 0;
    for (double from = 0, to; stay.part_index && from < end; from = to) {
        to = std::min(end, stay.part_index->next_jump(from));
        const double own = stream.arrivals->average(from, to) * (to - from);
        arrivals += own, time += own * stay.admitted_at(from).mean;
    }
    return arrivals > 0 ? time / arrivals : stay.mean;
}

/// The servers that each stream of a pool would keep busy if all were served.
std::vector<double> loads_on(const Problem& problem, std::size_t pool,
                             const std::vector<double>& offered) {
    std::vector<double> loads(offered.size());
    for (const std::size_t k : problem.pools[pool].streams)
        loads[k] = offered[k] * mean_stay(problem.streams[k], problem.end()) *
                   static_cast<double>(problem.streams[k].need(pool));
    return loads;
}

/// The average servers, and the overtime of a full pool after each drop. It ends with the first
/// departures, which come at the mean rate unless most must finish what is left of their stays.
double working_servers(const Curve& servers, double stay, double time_left, double end) {
    double overtime = 0;
    for (double time = 0, next; time < end; time = next) {
        next = servers.next_jump(time);
        if (next > end + time_fuzz(end) || servers.at(next) >= servers.at(time)) continue;
        const double before = servers.at(time), after = servers.at(next);
        overtime += (before - after - after * std::log((before + 0.5) / (after + 0.5))) *
                    (time_left + (stay - time_left) * after / before);
    }
    return std::min(servers.maximum(), servers.average(0, end) + overtime / end);
}

/// The share of an always full pool that goes to those with priority who may give up. Each figure
/// is a rate over that at which servers come free.
double share_taken(double arrivals, double giving_up) {
    double weight = 1, total = 1;
    for (double count = 1; weight > last_weight * total && total < 1 / last_weight; ++count)
        total += weight *= arrivals / (1 + count * giving_up);
    return 1 - 1 / total;
}

std::string rounded(double value) {
    char digits[32];
    std::snprintf(digits, sizeof digits, value < 1e3 ? "%.4g" : "%.0f", value);
    return digits;
}

/// However long the line, those who never give up are still in it. Of the rest, only higher
/// priorities with unlimited room are still served.
void check_line(const Problem& problem, std::size_t pool, const std::vector<double>& offered) {
    const std::vector<double> loads = loads_on(problem, pool, offered);
    const Problem::Pool& own = problem.pools[pool];
    const Problem::Stream* lowest = nullptr;
    double patient = 0, arrivals = 0, time_left = 0;
    for (const std::size_t k : own.streams) {
        const Problem::Stream& stream = problem.streams[k];
        if (!stream.waits_it_out() || loads[k] == 0) continue;
        patient += loads[k], arrivals += loads[k] / stream.stay->mean;
        time_left += loads[k] * stream.stay->mean * (1 + stream.stay->scv) / 2;
        if (!lowest || stream.priority < lowest->priority) lowest = &stream;
    }
    if (!lowest) return;
    double higher = 0, giving_up = 0;
    for (const std::size_t k : own.streams)
        if (const Problem::Stream& stream = problem.streams[k];
            stream.patience && std::isinf(stream.room) && stream.priority > lowest->priority)
            higher += loads[k], giving_up += loads[k] * stream.stay->mean / stream.patience->mean;
    const auto work_for = [&](double servers) {
        return patient +
               (higher > 0 && servers > 0
                    ? servers * share_taken(higher / servers, giving_up / higher / servers)
                    : 0);
    };
    const double servers =
        working_servers(*own.servers, patient / arrivals, time_left / patient, problem.end());
    if (work_for(servers) < as_good_as_full * servers) return;

    double least = std::floor(patient / as_good_as_full) + 1;
    while (work_for(least) >= as_good_as_full * least)
        least += std::ceil(work_for(least) / as_good_as_full - least + last_weight);
    const std::string name = if_named("pool", own.name);
    throw ConvergenceError(
        "the line" + (name.empty() ? "" : " for " + name) +
        " grows without bound, so there is no repeating cycle: those who never give up" +
        (higher > 0 ? ", and those who go before them," : "") + " bring work for " +
        rounded(work_for(servers)) + " servers, and there are " +
        rounded(own.servers->average(0, problem.end())) +
        (own.servers->is_constant() ? "" : " on average") + "; it takes at least " +
        count_text(least) +
        " servers to be stable, or else limit the room, give a patience, or solve over a horizon");
}

}  // namespace

void check_lines_are_stable(const Problem& periodic, const std::vector<double>& offered) {
    if (periodic.keeps_population()) return;
    for (std::size_t pool = 0; pool < periodic.pools.size(); ++pool)
        if (!periodic.pools[pool].is_unlimited()) check_line(periodic, pool, offered);
}

double line_memory(const Problem& periodic, const std::vector<double>& offered,
                   bool starts_stationary) {
    double memory = 0;
    for (std::size_t pool = 0; pool < periodic.pools.size(); ++pool) {
        if (!periodic.can_wait(pool)) continue;
        const std::vector<double> loads = loads_on(periodic, pool, offered);
        const Curve& schedule = *periodic.pools[pool].servers;
        double load = 0, arrivals = 0, patient = 0, spread = 0, patience = 0, room = 0;
        bool is_steady = starts_stationary && schedule.is_constant();
        for (const std::size_t k : periodic.pools[pool].streams) {
            const Problem::Stream& stream = periodic.streams[k];
            is_steady &= stream.arrivals->is_constant() && !stream.is_fed();
            load += loads[k], arrivals += loads[k] / stream.stay->mean;
            spread += loads[k] * stream.stay->mean * (1 + stream.stay->scv) / 2;
            if (stream.patience)
                patience = std::max(patience, stream.patience->mean);
            else if (stream.can_wait())
                patient += loads[k], room = std::max(room, stream.room);
        }
        const double servers =
            working_servers(schedule, share(load, arrivals), share(spread, load), periodic.end());
        if (is_steady || servers == 0 || load == 0) continue;
        // The relaxation time of a single fast server with the same variance of work.
        const double start = spread / load / servers;
        const auto relaxation = [&](double work) {
            return start / square(1 - std::sqrt(work / servers));
        };
        memory = std::max({memory, std::min(relaxation(load), patience),
                           std::min(relaxation(patient), start * square(room) / room_mixing)});
    }
    return memory;
}

}  // namespace lossq::detail
