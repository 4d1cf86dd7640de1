#include "bindings.hpp"

namespace bindings {
namespace {

/// A `Simulating`, as the core takes it.
struct Simulating {
    explicit Simulating(const py::object& run, lossq::Progress progress = {}, Count most = {})
        : horizon(field<double>(run, "horizon")),
          step(field<double>(run, "step")),
          replications(field<std::int64_t>(run, "replications")),
          seed(field<std::uint64_t>(run, "seed")),
          options{field<Count>(run, "threads"),
                  field<double>(run, "warm_up"),
                  std::move(progress),
                  {},
                  most} {}

    double horizon, step;
    std::int64_t replications;
    std::uint64_t seed;
    lossq::SimulateOptions options;
};

}  // namespace

void register_simulation(py::module_& module) {
    using lossq::Model;
    using Counters = ArrayOf<std::uint64_t>;

    module.def("simulate",
               [](const Model& model, const py::object& settings, const py::object& progress,
                  const std::optional<OccupancyQuery>& query) {
                   Simulating run(settings, to_progress(progress));
                   return run_for(model, query, [&](lossq::OccupancyObserver observer) {
                       run.options.observer = std::move(observer);
                       return lossq::simulate(model, run.horizon, run.step, run.replications,
                                              run.seed, run.options);
                   });
               });

    module.def("simulate_until", [](const Model& model, const py::object& settings,
                                    double standard_error, Count most, const py::object& progress) {
        const Simulating run(settings, to_progress(progress), most);
        lossq::Simulated found = without_gil([&] {
            return lossq::simulate_until(model, run.horizon, run.step, standard_error, run.seed,
                                         run.options);
        });
        return py::make_tuple(to_arrays(std::move(found.result)), found.replications);
    });

    module.def("check_simulation", [](const Model& model, const py::object& settings) {
        const Simulating run(settings);
        return lossq::check_simulation(model, run.horizon, run.step, run.replications, run.options);
    });

    module.def("simulate_part", [](const Model& model, const py::object& settings,
                                   std::int64_t first, const py::object& progress) {
        const Simulating run(settings, to_progress(progress));
        return to_array(without_gil([&] {
            return lossq::simulate_part(model, run.horizon, run.step, first, run.replications,
                                        run.seed, run.options);
        }));
    });

    module.def(
        "replications_needed", [](const Model& model, const py::object& settings,
                                  const Counters& counts, double standard_error, Count most) {
            const Simulating run(settings, {}, most);
            return lossq::replications_needed(model, run.horizon, run.step, to_vector(counts),
                                              standard_error, run.options);
        });

    module.def("summarise_parts",
               [](const Model& model, const py::object& settings, const Counters& counts) {
                   const Simulating run(settings);
                   return to_arrays(lossq::summarise_parts(model, run.horizon, run.step,
                                                           to_vector(counts), run.options));
               });

    // `cycle` is a result, or else the settings with which to solve for one.
    module.def(
        "warm_start", [](const Model& model, const py::object& cycle, const py::object& progress) {
            const auto solve = [&](const Solving& run) {
                return without_gil([&] {
                    return lossq::cycle_to_start_from(model, run.length, run.step, run.options);
                });
            };
            const lossq::WarmStart start = lossq::warm_start(
                model, py::isinstance<py::tuple>(cycle) ? solve(Solving(cycle, progress))
                                                        : to_result(cycle));
            std::vector<std::int64_t> present;
            for (const lossq::Stream& stream : start.model.streams())
                present.push_back(stream.initial.count);
            return std::pair(present, start.warm_up);
        });
}

}  // namespace bindings
