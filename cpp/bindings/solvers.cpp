#include "bindings.hpp"

void bindings::register_solvers(py::module_& module) {
    using Count = std::optional<std::int64_t>;

    py::class_<OccupancyQuery>(module, "OccupancyQuery")
        .def(py::init<std::size_t, std::vector<double>, std::optional<std::size_t>>());

    module.def("solve",
               [](const lossq::Model& model, double length, double step, bool periodic,
                  const std::string& method, std::optional<double> tolerance, Count max_states,
                  const py::object& progress, const std::optional<OccupancyQuery>& query) {
                   return run_for(model, query, [&](lossq::OccupancyObserver observer) {
                       return (periodic ? lossq::solve_periodic : lossq::solve)(
                           model, length, step,
                           {lossq::method_from_name(method), tolerance, max_states,
                            to_progress(progress), std::move(observer)});
                   });
               });

    module.def("check_batch", [](const std::vector<lossq::Model>& models, double horizon,
                                 double step, const std::string& method,
                                 std::optional<double> tolerance, Count max_states, Count threads) {
        const lossq::BatchOptions options{
            {lossq::method_from_name(method), tolerance, max_states, {}, {}}, threads};
        without_gil([&] { lossq::check_batch(models, horizon, step, options); });
    });

    module.def("solve_many", [](const std::vector<lossq::Model>& models, double horizon,
                                double step, const std::string& method,
                                std::optional<double> tolerance, Count max_states, Count threads,
                                std::size_t first_index, const py::object& progress) {
        const lossq::BatchOptions options{
            {lossq::method_from_name(method), tolerance, max_states, to_progress(progress), {}},
            threads,
            first_index};
        py::list arrays;
        for (lossq::Result& result :
             without_gil([&] { return lossq::solve_many(models, horizon, step, options); }))
            arrays.append(to_arrays(std::move(result)));
        return arrays;
    });
}
