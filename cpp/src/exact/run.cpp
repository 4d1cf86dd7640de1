#include "exact/run.hpp"

#include <algorithm>

#include "exact/integrator.hpp"
#include "model/access.hpp"
#include "stationary/average.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "transient/cycles.hpp"

namespace lossq::detail {
namespace {

constexpr double finest_tolerance = 1e-12;

void record(const Problem& problem, const Integrator& integrator, std::size_t index,
            Result& result) {
    for (std::size_t k = 0; k < result.columns; ++k) {
        const std::size_t cell = index * result.columns + k;
        const auto [offered, lost, busy] =
            integrator.read(k, problem.streams[k].arrivals->at(problem.times[index]));
        const Generator::Measures& measures = integrator.generator().measures(k);
        // With nobody arriving, blocking is what an arrival would meet.
        result.blocking[cell] =
            std::min(1.0, offered > 1e-200 ? lost / offered : integrator.mean_of(measures.full));
        result.present[cell] = busy / static_cast<double>(problem.streams[k].size);
        result.arrival_rate[cell] = offered;
        result.departure_rate[cell] = integrator.mean_of(measures.leaving);
    }
}

double next_corner(const Problem& problem, double time) {
    double next = problem.next_jump(time);
    for (const Problem::Stream& stream : problem.streams)
        next = std::min(next, stream.arrivals->next_corner(time));
    return next;
}

void run_pass(const Problem& problem, Integrator& integrator, const OccupancyObserver& observer,
              Result& result) {
    result = problem.blank_result();
    std::vector<Integrator::Reading> totals(result.columns);
    double time = 0;
    for (std::size_t index = 0; index < problem.times.size(); ++index) {
        const double output = problem.times[index];
        for (integrator.set_servers(time); time < output; integrator.set_servers(time)) {
            const double corner = next_corner(problem, time);
            const double stop = corner < output - time_fuzz(output) ? corner : output;
            integrator.advance(time, stop, totals);
            time = stop;
        }
        record(problem, integrator, index, result);
        for (std::size_t i = 0; observer && i < problem.pools.size(); ++i) {
            const std::vector<double> distribution = integrator.occupancy(problem.pools[i]);
            observer({index, i, 0, distribution.data(), distribution.size()});
        }
    }
    std::vector<double> present_time;
    for (std::size_t k = 0; k < result.columns; ++k) {
        result.offered[k] = totals[k].offered;
        result.lost[k] = totals[k].lost;
        present_time.push_back(totals[k].busy / static_cast<double>(problem.streams[k].size));
    }
    problem.complete(result, present_time);
}

}  // namespace

void check_exact_applies(const Model& model, std::optional<std::int64_t> max_states) {
    const auto limit = static_cast<double>(max_states.value_or(limits::default_states));
    check_whole("max_states", limit, 1, limits::states);
    for (const Station& station : model.stations())
        for (const CustomerClass& customers : station.classes)
            if (const StayLaw& law = *Access::law(customers.service()); !law.phase_count())
                throw InvalidArgument(
                    "method 'exact' needs a phase-type service, got " + law.name +
                    "; fit_phase_type(service) gives one with the same two or three moments, or "
                    "use method 'chain', or simulate");
    check_limit(count_states(model), limit, "states",
                "use method 'chain' or simulate, or raise max_states");
}

Result run_exact(const Problem& problem, double tolerance, const OccupancyObserver& observer,
                 Pacer& pacer) {
    if (tolerance < finest_tolerance)
        throw ConvergenceError("tolerance " + text(tolerance) + " is finer than method 'exact' " +
                               "can vouch for; the finest is " + text(finest_tolerance));
    Integrator integrator(problem, std::min(tolerance, 1e-3), pacer);
    Result result = problem.blank_result();
    const auto run_cycle = [&]() -> const Result& {
        run_pass(problem, integrator, observer, result);
        return result;
    };
    if (problem.span.periodic)
        repeat_until_settled(run_cycle, Average(problem, false, pacer).memory / problem.end(),
                             tolerance / 2);
    else
        run_cycle();
    return result;
}

}  // namespace lossq::detail
