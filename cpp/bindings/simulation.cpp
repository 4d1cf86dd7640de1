#include "bindings.hpp"

void bindings::register_simulation(py::module_& module) {
    using Threads = std::optional<std::int64_t>;

    module.def("simulate", [](const lossq::Model& model, double horizon, double step,
                              std::int64_t replications, std::uint64_t seed, Threads threads,
                              double warm_up, const py::object& progress,
                              const std::optional<OccupancyQuery>& query) {
        return run_for(model, query, [&](lossq::OccupancyObserver observer) {
            return lossq::simulate(model, horizon, step, replications, seed,
                                   {threads, warm_up, to_progress(progress), std::move(observer)});
        });
    });

    module.def("simulate_part",
               [](const lossq::Model& model, double horizon, double step, std::int64_t first,
                  std::int64_t count, std::uint64_t seed, Threads threads) {
                   const py::object no_callback = py::none();
                   return to_array(without_gil([&] {
                       return lossq::simulate_part(model, horizon, step, first, count, seed,
                                                   {threads, 0, to_progress(no_callback), {}});
                   }));
               });

    module.def("summarise_parts", [](const lossq::Model& model, double horizon, double step,
                                     const ArrayOf<std::uint64_t>& counts) {
        return to_arrays(lossq::summarise_parts(model, horizon, step, to_vector(counts)));
    });
}
