#include "simulation/experiment.hpp"

#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// Short against the step and against everything that makes the flows change.
double window_reach(const Problem& problem) {
    double reach = std::min(problem.span.step, problem.span.length) / 4;
    for (const Problem::Stream& stream : problem.streams) {
        reach = std::min(reach, stream.stay->mean / 8);
        if (stream.arrivals->period() > 0) reach = std::min(reach, stream.arrivals->period() / 96);
    }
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
             static_cast<double>(problem.sites.size()) * static_cast<double>(histogram_width)),
        limits::distribution_values, "counters for the simulation", "use a larger step");

    const double reach = window_reach(problem);
    for (std::size_t i = 0; i < times.size(); ++i) {
        const double time = times[i], before = i > 0 ? (times[i - 1] + time) / 2 : time;
        const double after = i + 1 < times.size() ? (time + times[i + 1]) / 2 : time;
        // A window never straddles a jump, which would mix two regimes.
        double begin = std::max(time - reach, before);
        for (double jump; (jump = problem.next_jump(begin)) <= time + time_fuzz(time);)
            begin = jump;
        const double until = std::min({time + reach, after, problem.next_jump(time)});
        outputs.push_back({time + time_fuzz(time), std::min(begin, time), until});
        for (const Problem::Site& site : problem.sites)
            servers.push_back(static_cast<std::int64_t>(site.servers->at(time)));
    }
    // The ends have only one side, and keep it even at a jump.
    outputs.back().window_begin =
        std::max(times.back() - reach, (times[times.size() - 2] + times.back()) / 2);
    outputs.push_back({infinity, infinity, infinity});
    for (std::size_t i = 1; i < outputs.size(); ++i)
        outputs[i].previous_time = outputs[i - 1].time,
        outputs[i].previous_window_end = outputs[i - 1].window_end;

    for (const Problem::Stream& stream : problem.streams) {
        arrivals.emplace_back(*stream.arrivals, problem.end());
        stays.emplace_back(stream);
    }
}

}  // namespace lossq::detail
