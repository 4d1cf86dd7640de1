#include "simulation/experiment.hpp"

#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// Short against the step and against everything that makes a stream's flows change.
double window_reach(const Problem& problem, const Problem::Stream& stream) {
    // Blocking is read from the window only for routed arrivals, and it changes faster than the
    // flows.
    const double servers =
        stream.sources.empty()
            ? 2
            : std::clamp(problem.pools[stream.needs[0].pool].servers->maximum(), 2.0, 25.0);
    double reach =
        std::min({problem.span.step, problem.span.length, stream.stay->mean / servers}) / 4;
    for (const Problem::Stream& any : problem.streams)
        if (any.arrivals->period() > 0) reach = std::min(reach, any.arrivals->period() / 96);
    return reach;
}

}  // namespace

Experiment::Experiment(const Problem& run_problem, std::int64_t max_busy, bool with_histogram)
    : problem(run_problem),
      columns(problem.streams.size()),
      fields(problem.has_routing ? field_count : plain_field_count),
      histogram_width(with_histogram ? static_cast<std::size_t>(max_busy) + 1 : 0),
      start(problem.span.start),
      end(problem.end()),
      per_step(1 / (problem.times[1] - problem.times[0])),
      output_count(static_cast<double>(problem.times.size())) {
    const std::vector<double>& times = problem.times;
    check_limit(
        static_cast<double>(times.size()) *
            (static_cast<double>(problem.streams.size() * fields) +
             static_cast<double>(problem.pools.size()) * static_cast<double>(histogram_width)),
        limits::distribution_values, "counters for the simulation", "use a larger step");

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
            const double reach =
                reaches[k] / (is_lopsided && !problem.streams[k].sources.empty() ? 6 : 1);
            add_window(std::max(time - reach, earliest), std::min(time + reach, latest));
        }
        outputs.push_back(
            {time + time_fuzz(time), outputs.empty() ? -infinity : outputs.back().time});
        for (const Problem::Pool& site : problem.pools)
            servers.push_back(static_cast<std::int64_t>(site.servers->at(time)));
    }
    for (std::size_t k = 0; k < columns; ++k)
        last_moment = std::max(last_moment, window(times.size() - 1, k).end);
    outputs.push_back({infinity, outputs.back().time});
    for (std::size_t k = 0; k < columns; ++k) add_window(infinity, infinity);

    for (const Problem::Stream& stream : problem.streams) {
        arrivals.emplace_back(*stream.arrivals, last_moment);
        stays.emplace_back(stream);
    }
}

}  // namespace lossq::detail
