#include "simulation/experiment.hpp"

#include <cmath>

#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// Bounds the memory of the probes, and so their number in a very long or very wide run.
constexpr double most_probe_counters = 2e6, least_probes = 100;

/// How long a stream's blocking takes to change, which is less than a stay.
double blocking_time(const Problem& problem, const Problem::Stream& stream) {
    double servers = 2;
    for (const Need& need : stream.needs)
        servers = std::max(servers, std::min(problem.pools[need.pool].servers->maximum(), 25.0));
    return stream.stay->mean / servers;
}

/// Short against the step and against everything that makes a stream's flows change.
double window_reach(const Problem& problem, const Problem::Stream& stream) {
    // Blocking is read from the window only for routed arrivals.
    double change = stream.is_fed() ? blocking_time(problem, stream) : stream.stay->mean / 2;
    for (const Link& source : stream.overflow_sources)
        change = std::min(change, blocking_time(problem, problem.streams[source.stream]));
    double reach = std::min({problem.span.step, problem.span.length, change}) / 4;
    for (const Problem::Stream& any : problem.streams)
        if (any.arrivals->period() > 0) reach = std::min(reach, any.arrivals->period() / 96);
    return reach;
}

std::size_t occupancy_count(const Problem& problem) {
    double most = 0;
    for (std::size_t pool = 0; pool < problem.pools.size(); ++pool)
        most = std::max({most, problem.pools[pool].servers->maximum(),
                         static_cast<double>(problem.initially_busy(pool))});
    return static_cast<std::size_t>(most) + 1;
}

}  // namespace

Experiment::Experiment(const Problem& run_problem, bool with_histogram)
    : problem(run_problem),
      strata(problem.demand),
      has_demand(strata.mean_factor() > 0),
      can_wait(problem.can_wait()),
      columns(problem.streams.size()),
      fields(problem.has_routing ? field_count : plain_field_count),
      wait_fields(can_wait ? WaitFields::size(problem.has_routing) : 0),
      sights(problem.has_routing ? sight_count : plain_sight_count),
      histogram_width(with_histogram ? occupancy_count(problem) : 0),
      first_sight(histogram_at(problem.times.size(), 0)),
      start(problem.span.start),
      end(problem.end()),
      per_step(1 / (problem.times[1] - problem.times[0])),
      output_count(static_cast<double>(problem.times.size())),
      overflow_rates(problem) {
    check_limit(
        static_cast<double>(problem.times.size() * strata.levels().size()) *
            (static_cast<double>(columns * (fields + wait_fields)) +
             static_cast<double>(problem.pools.size()) * static_cast<double>(histogram_width)),
        limits::distribution_values, "counters for the simulation", "use a larger step");
    add_outputs();
    add_probes();
    for (const double time : problem.times) add_rates(time, output_rates);
    for (std::size_t i = 0; i + 1 < probes.size(); ++i) add_rates(probes[i].moment, probe_rates);
    end_of_demand = can_wait ? std::max(last_moment, problem.end_of_demand()) : last_moment;
    for (const Problem::Stream& stream : problem.streams) {
        arrivals.emplace_back(*stream.arrivals, end_of_demand);
        stays.emplace_back(stream);
        patience.emplace_back();
        if (stream.patience) patience.back().emplace(*stream.patience, false);
        arrivals_per_run += static_cast<double>(stream.initial.count + stream.initially_waiting) +
                            strata.mean_factor() * stream.arrivals->average(0, end) * end;
    }
}

void Experiment::add_rates(double time, std::vector<double>& table) const {
    if (!overflow_rates.is_possible()) return;
    for (const Problem::Stream& stream : problem.streams)
        table.push_back(stream.arrivals->at(time));
}

void Experiment::add_probes() {
    double in_span = 0;
    for (const Problem::Stream& stream : problem.streams)
        in_span += strata.mean_factor() * stream.arrivals->average(start, end) * (end - start);
    const auto per_probe = static_cast<double>(strata.levels().size() * folds * columns * sights);
    probes = place_probes(problem, in_span,
                          std::max(least_probes, std::floor(most_probe_counters / per_probe)));
    check_limit(per_probe * static_cast<double>(probes.size()), limits::distribution_values,
                "counters for the simulation", "use fewer levels of demand");
}

void Experiment::add_outputs() {
    const std::vector<double>& times = problem.times;
    std::vector<double> reaches;
    for (const Problem::Stream& stream : problem.streams)
        reaches.push_back(window_reach(problem, stream));
    const auto add_window = [&](double begin, double until) {
        windows.push_back(
            {begin, until,
             windows.size() < columns ? -infinity : windows[windows.size() - columns].end});
    };
    for (std::size_t i = 0; i < times.size(); ++i) {
        const double time = times[i];

        double earliest = i > 0 ? (times[i - 1] + time) / 2 : time;
        const double latest = std::min(i + 1 < times.size() ? (time + times[i + 1]) / 2 : infinity,
                                       problem.next_jump(time));
        // A window never straddles a jump, which would mix two regimes.
        const double passed = time + time_fuzz(time);
        for (double jump; (jump = problem.next_jump(earliest)) <= passed;)
            earliest = std::min(jump, time);
        for (std::size_t k = 0; k < columns; ++k) {
            // The bias of a lopsided window is of first order, so for blocking it is made shorter
            // still.
            const bool is_lopsided = std::min(time - earliest, latest - time) < reaches[k] / 2;
            const double reach = reaches[k] / (is_lopsided && problem.streams[k].is_fed() ? 6 : 1);
            add_window(std::max(time - reach, earliest), std::min(time + reach, latest));
        }
        outputs.push_back(
            {time + time_fuzz(time), outputs.empty() ? -infinity : outputs.back().time});
        for (const Problem::Pool& pool : problem.pools)
            servers.push_back(static_cast<std::int64_t>(pool.servers->at(time)));
    }
    for (std::size_t k = 0; k < columns; ++k)
        last_moment = std::max(last_moment, window(times.size() - 1, k).end);
    outputs.push_back({infinity, outputs.back().time});
    for (std::size_t k = 0; k < columns; ++k) add_window(infinity, infinity);
}

}  // namespace lossq::detail
