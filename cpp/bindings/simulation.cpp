#include "bindings.hpp"

void bindings::register_simulation(py::module_& module) {
    using Count = std::optional<std::int64_t>;

    module.def("simulate", [](const lossq::Model& model, double horizon, double step,
                              std::int64_t replications, std::uint64_t seed, Count threads,
                              double warm_up, const py::object& progress,
                              const std::optional<OccupancyQuery>& query) {
        return run_for(model, query, [&](lossq::OccupancyObserver observer) {
            return lossq::simulate(model, horizon, step, replications, seed,
                                   {threads, warm_up, to_progress(progress), std::move(observer)});
        });
    });

    module.def("simulate_until", [](const lossq::Model& model, double horizon, double step,
                                    double standard_error, Count most, std::uint64_t seed,
                                    Count threads, double warm_up, const py::object& progress) {
        lossq::Simulated found = without_gil([&] {
            return lossq::simulate_until(model, horizon, step, standard_error, seed,
                                         {threads, warm_up, to_progress(progress), {}, most});
        });
        return py::make_tuple(to_arrays(std::move(found.result)), found.replications);
    });

    module.def("check_simulation", [](const lossq::Model& model, double horizon, double step,
                                      std::int64_t replications, Count threads) {
        return lossq::check_simulation(model, horizon, step, replications, {threads, 0, {}, {}});
    });

    module.def("simulate_part", [](const lossq::Model& model, double horizon, double step,
                                   std::int64_t first, std::int64_t count, std::uint64_t seed,
                                   Count threads, const py::object& progress) {
        return to_array(without_gil([&] {
            return lossq::simulate_part(model, horizon, step, first, count, seed,
                                        {threads, 0, to_progress(progress), {}});
        }));
    });

    module.def("replications_needed",
               [](const lossq::Model& model, double horizon, double step,
                  const ArrayOf<std::uint64_t>& counts, double standard_error, Count most) {
                   return lossq::replications_needed(model, horizon, step, to_vector(counts),
                                                     standard_error, {{}, 0, {}, {}, most});
               });

    module.def("summarise_parts", [](const lossq::Model& model, double horizon, double step,
                                     const ArrayOf<std::uint64_t>& counts) {
        return to_arrays(lossq::summarise_parts(model, horizon, step, to_vector(counts)));
    });
}
