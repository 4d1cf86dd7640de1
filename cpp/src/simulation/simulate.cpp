#include <cmath>
#include <lossq/simulate.hpp>
#include <memory>

#include "simulation/estimates/stopping.hpp"
#include "simulation/estimates/summary.hpp"
#include "simulation/lines/line_replicator.hpp"
#include "simulation/replicator.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"

namespace lossq {
namespace {

using namespace detail;

constexpr double most_replications = 1e10;
/// Where a run to a standard error gives up by default: about an hour on one core.
constexpr double default_most_events = 1e11;

class Simulation {
public:
    Simulation(const Model& model, double horizon, double step, const SimulateOptions& options)
        : options_(options),
          problem_(prepared(model, horizon, step, options)),
          experiment_(problem_, static_cast<bool>(options.observer)) {}

    SimulationCounts run(std::int64_t first, std::int64_t count, std::uint64_t seed,
                         const Progress& progress) const {
        check_whole("first", static_cast<double>(first), 0, 1e18);
        check_size(count);
        return experiment_.can_wait ? run_with<LineReplicator>(first, count, seed, progress)
                                    : run_with<Replicator>(first, count, seed, progress);
    }

    Simulated run_until(double standard_error, std::uint64_t seed) const {
        const Stopping rule = stopping(standard_error);
        SimulationCounts counts;
        double shown = 0;
        for (std::int64_t done = 0, wanted = rule.first_round();;) {
            // The end is not known, so each round is shown as most of the way that is left.
            const double from = shown, reach = done == 0 ? 0.01 : 0.8 * (1 - from);
            Progress progress;
            if (options_.progress)
                progress = [&](double part) {
                    return options_.progress(shown = from + reach * part);
                };
            add(counts, run(done, wanted - done, seed, progress));
            done = wanted;
            wanted = rule.next_round(problem_, summary(counts, {}), done);
            if (wanted == done) return {summary(counts, options_.observer), done};
        }
    }

    std::int64_t needed(const SimulationCounts& counts, double standard_error) const {
        const Stopping rule = stopping(standard_error);
        if (counts.empty()) return rule.first_round();
        return rule.next_round(problem_, summary(counts, {}), static_cast<std::int64_t>(counts[0]));
    }

    Result summary(const SimulationCounts& counts, const OccupancyObserver& observer) const {
        if (counts.size() != experiment_.counter_count() || counts[0] == 0)
            throw InvalidArgument("counts must come from simulate_part with the same arguments");
        return summarise(experiment_, counts, observer);
    }

    void check_size(std::int64_t replications) const {
        check_whole("replications", static_cast<double>(replications), 1, most_replications);
        worker_count(options_.threads, 1);
        double present = 0, busiest = 0;
        for (const Strata::Level& level : experiment_.strata.levels())
            busiest = std::max(busiest, level.factor);
        for (const Problem::Stream& stream : problem_.streams) {
            double load = busiest * stream.arrivals->average(0, problem_.end()) *
                          std::min(problem_.end(), stream.stay->mean);
            for (const Need& need : stream.needs)
                load = std::min(load, problem_.pools[need.pool].servers->maximum());
            present += static_cast<double>(stream.initial.count) + load;
        }
        check_limit(present, limits::simulated_present, "customers present at once", "use solve");
        check_limit(events() * static_cast<double>(replications), limits::simulated_arrivals,
                    "events to simulate", "use fewer replications, or solve");
    }

    /// In one replication, besides transfers.
    double events() const { return experiment_.arrivals_per_run + looks(); }

private:
    template <class Runner>
    SimulationCounts run_with(std::int64_t first, std::int64_t count, std::uint64_t seed,
                              const Progress& progress) const {
        const auto replications = static_cast<std::size_t>(count);
        const std::size_t workers = worker_count(options_.threads, replications);
        const std::size_t tasks = std::min(replications, 256 * workers);
        const double work = 100 + 5.0 * looks();
        std::vector<std::unique_ptr<Runner>> replicators(workers);
        const auto task = [&](std::size_t index, std::size_t worker, const Progress& poll) {
            if (!replicators[worker]) replicators[worker] = std::make_unique<Runner>(experiment_);
            Pacer pacer(poll);
            for (std::size_t i = index; i < replications; i += tasks) {
                replicators[worker]->run(seed, static_cast<std::uint64_t>(first) + i, pacer);
                pacer.tick(static_cast<double>(i) / static_cast<double>(replications), work);
            }
        };
        run_parallel(tasks, workers, task, progress);

        SimulationCounts sum;
        for (const auto& replicator : replicators)
            if (replicator) add(sum, std::move(replicator->counts()));
        return sum;
    }

    static Problem prepared(const Model& model, double horizon, double step,
                            const SimulateOptions& options) {
        check_non_negative("warm_up", options.warm_up);
        Pacer pacer(options.progress);
        return Problem(model, {horizon, step, false, options.warm_up}, 1e-6, pacer);
    }

    static void add(SimulationCounts& sum, SimulationCounts&& part) {
        if (sum.empty()) return sum.swap(part);
        for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += part[i];
    }

    double looks() const {
        return static_cast<double>((problem_.times.size() + experiment_.probes.size()) *
                                   problem_.streams.size());
    }

    Stopping stopping(double standard_error) const {
        check_share("stderr", standard_error);
        if (!options_.max_replications)
            return {standard_error,
                    std::min(most_replications, std::ceil(default_most_events / events()))};
        const auto most = static_cast<double>(*options_.max_replications);
        check_whole("replications", most, 1, most_replications);
        return {standard_error, most};
    }

    const SimulateOptions& options_;
    const Problem problem_;
    const Experiment experiment_;
};

}  // namespace

Result simulate(const Model& model, double horizon, double step, std::int64_t replications,
                std::uint64_t seed, const SimulateOptions& options) {
    const Simulation simulation(model, horizon, step, options);
    return simulation.summary(simulation.run(0, replications, seed, options.progress),
                              options.observer);
}

Simulated simulate_until(const Model& model, double horizon, double step, double standard_error,
                         std::uint64_t seed, const SimulateOptions& options) {
    return Simulation(model, horizon, step, options).run_until(standard_error, seed);
}

double check_simulation(const Model& model, double horizon, double step, std::int64_t replications,
                        const SimulateOptions& options) {
    const Simulation simulation(model, horizon, step, options);
    simulation.check_size(replications);
    return simulation.events();
}

SimulationCounts simulate_part(const Model& model, double horizon, double step, std::int64_t first,
                               std::int64_t count, std::uint64_t seed,
                               const SimulateOptions& options) {
    return Simulation(model, horizon, step, options).run(first, count, seed, options.progress);
}

std::int64_t replications_needed(const Model& model, double horizon, double step,
                                 const SimulationCounts& counts, double standard_error,
                                 const SimulateOptions& options) {
    return Simulation(model, horizon, step, options).needed(counts, standard_error);
}

Result summarise_parts(const Model& model, double horizon, double step,
                       const SimulationCounts& counts, const SimulateOptions& options) {
    return Simulation(model, horizon, step, options).summary(counts, options.observer);
}

}  // namespace lossq
