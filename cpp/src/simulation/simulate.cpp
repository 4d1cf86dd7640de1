#include <lossq/simulate.hpp>
#include <memory>

#include "simulation/replicator.hpp"
#include "simulation/summary.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"

namespace lossq {
namespace {

using namespace detail;

class Simulation {
public:
    Simulation(const Model& model, double horizon, double step, const SimulateOptions& options)
        : options_(options),
          problem_(prepared(model, horizon, step, options)),
          experiment_(problem_, model.max_busy(), static_cast<bool>(options.observer)) {}

    SimulationCounts run(std::int64_t first, std::int64_t count, std::uint64_t seed) const {
        check_size(first, count);
        const auto replications = static_cast<std::size_t>(count);
        const std::size_t workers = worker_count(options_.threads, replications);
        const std::size_t tasks = std::min(replications, 256 * workers);
        std::vector<std::unique_ptr<Replicator>> replicators(workers);
        const auto task = [&](std::size_t index, std::size_t worker, const Progress& poll) {
            if (!replicators[worker])
                replicators[worker] = std::make_unique<Replicator>(experiment_);
            Pacer pacer(poll);
            for (std::size_t i = index; i < replications; i += tasks) {
                replicators[worker]->run(Random(seed, static_cast<std::uint64_t>(first) + i),
                                         pacer);
                pacer.tick(static_cast<double>(i) / static_cast<double>(replications),
                           100 + 5.0 * static_cast<double>(problem_.times.size() *
                                                           problem_.streams.size()));
            }
        };
        run_parallel(tasks, workers, task, options_.progress);

        SimulationCounts sum(experiment_.counter_count());
        for (const auto& replicator : replicators) {
            if (!replicator) continue;
            for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += replicator->counts()[i];
        }
        return sum;
    }

    Result summary(const SimulationCounts& counts) const {
        if (counts.size() != experiment_.counter_count() || counts[0] == 0)
            throw InvalidArgument("counts must come from simulate_part with the same arguments");
        return summarise(experiment_, counts, options_.observer);
    }

private:
    static Problem prepared(const Model& model, double horizon, double step,
                            const SimulateOptions& options) {
        check_non_negative("warm_up", options.warm_up);
        Pacer pacer(options.progress);
        return Problem(model, {horizon, step, false, options.warm_up}, 1e-6, pacer);
    }

    void check_size(std::int64_t first, std::int64_t count) const {
        check_whole("first", static_cast<double>(first), 0, 1e18);
        check_whole("replications", static_cast<double>(count), 1, 1e10);
        double arrivals = 0, present = 0;
        for (const Problem::Stream& stream : problem_.streams) {
            const double rate = stream.arrivals->average(0, problem_.end());
            const auto initial = static_cast<double>(stream.initial.count);
            arrivals += initial + rate * problem_.end();
            present += initial + std::min(rate * std::min(problem_.end(), stream.stay->mean),
                                          problem_.pools[stream.needs[0].pool].servers->maximum());
        }
        check_limit(present, limits::simulated_present, "customers present at once", "use solve");
        check_limit(
            (arrivals + static_cast<double>(problem_.times.size())) * static_cast<double>(count),
            limits::simulated_arrivals, "events to simulate", "use fewer replications, or solve");
    }

    const SimulateOptions& options_;
    const Problem problem_;
    const Experiment experiment_;
};

}  // namespace

Result simulate(const Model& model, double horizon, double step, std::int64_t replications,
                std::uint64_t seed, const SimulateOptions& options) {
    const Simulation simulation(model, horizon, step, options);
    return simulation.summary(simulation.run(0, replications, seed));
}

SimulationCounts simulate_part(const Model& model, double horizon, double step, std::int64_t first,
                               std::int64_t count, std::uint64_t seed,
                               const SimulateOptions& options) {
    return Simulation(model, horizon, step, options).run(first, count, seed);
}

Result summarise_parts(const Model& model, double horizon, double step,
                       const SimulationCounts& counts, const SimulateOptions& options) {
    return Simulation(model, horizon, step, options).summary(counts);
}

}  // namespace lossq
