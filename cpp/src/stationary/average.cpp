#include "stationary/average.hpp"

#include <algorithm>

#include "stationary/reduced_load.hpp"
#include "stationary/traffic_equations.hpp"
#include "support/checks.hpp"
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

[[noreturn]] void refuse_runaway(const Problem& problem, std::size_t stream, bool unlimited,
                                 const ReducedLoad& blocking) {
    if (unlimited)
        throw ConvergenceError(
            "routing lets nobody leave, so without blocking the load has no limit");
    const Problem::Stream& given = problem.streams[stream];
    const bool is_refusal = std::any_of(
        problem.streams.begin(), problem.streams.end(), [&](const Problem::Stream& other) {
            const auto index = static_cast<std::size_t>(&other - problem.streams.data());
            return !other.overflow.empty() && blocking.blocked(index) > 0.5;
        });
    if (is_refusal)
        throw ConvergenceError(
            "retrials of stream '" + given.name +
            "' grow without bound, so there is no repeating cycle: on average more arrive than the "
            "servers can take, and nobody gives up; add servers, let some give up, or solve over a "
            "horizon");
    throw ConvergenceError("nobody leaves the loop through stream '" + given.name +
                           "', so its numbers grow without bound and there is no repeating cycle; "
                           "let some leave, or solve over a horizon");
}

}  // namespace

Average::Average(const Problem& periodic, bool unlimited, Pacer& pacer)
    : problem(periodic.averaged()) {
    std::vector<std::int64_t> servers;
    for (const Problem::Pool& pool : problem.pools)
        servers.push_back(unlimited ? ReducedLoad::no_limit
                                    : static_cast<std::int64_t>(pool.servers->at(0)));
    ReducedLoad blocking(servers);
    for (const Problem::Stream& stream : problem.streams)
        blocking.add_stream(stream.needs, stream.reserve);

    TrafficEquations traffic(problem);
    const std::vector<double>& offered = traffic.offered();
    std::vector<double> loads(offered.size());
    for (int round = 0; round < most_rounds; ++round) {
        const double change = traffic.sweep(blocking);
        if (traffic.runaway()) refuse_runaway(problem, *traffic.runaway(), unlimited, blocking);
        for (std::size_t k = 0; k < loads.size(); ++k)
            loads[k] = offered[k] * problem.streams[k].stay->mean;
        const double damping = round < undamped_rounds ? 0 : damping_of_swings;
        if (std::max(change, blocking.sweep(loads.data(), damping)) <= settled_rates) break;
        pacer.pulse(1000.0 * static_cast<double>(loads.size()));
    }

    double present = 0, entering = 0;
    for (std::size_t k = 0; k < loads.size(); ++k) {
        const Problem::Stream& stream = problem.streams[k];
        steady.push_back({stream.arrivals->at(0), offered[k], blocking.blocked(k),
                          offered[k] * blocking.admitted(k), loads[k] * blocking.admitted(k)});
        double leaving = 1;
        for (const Problem::Link& source : stream.sources)
            if (source.stream == k) leaving -= source.probability;
        memory = std::max(memory, stream.stay->mean / std::max(leaving, 1 / most_returns));
        present += steady[k].present, entering += steady[k].external;
    }
    memory = std::max(memory, share(present, entering));
}

}  // namespace lossq::detail
