#include "bindings.hpp"

void bindings::register_solvers(py::module_& module) {
    py::class_<OccupancyQuery>(module, "OccupancyQuery")
        .def(py::init<std::size_t, std::vector<double>, std::optional<std::size_t>>());

    module.def("solve", [](const lossq::Model& model, const py::object& settings,
                           const py::object& progress, const std::optional<OccupancyQuery>& query) {
        Solving run(settings, progress);
        return run_for(model, query, [&](lossq::OccupancyObserver observer) {
            run.options.observer = std::move(observer);
            return (run.periodic ? lossq::solve_periodic : lossq::solve)(model, run.length,
                                                                         run.step, run.options);
        });
    });

    module.def("chain_caution", lossq::chain_caution);

    using Models = std::vector<lossq::Model>;
    module.def("check_batch", [](const Models& models, const py::object& settings, Count threads) {
        const py::object silent = py::none();
        const Solving run(settings, silent, threads);
        without_gil([&] { lossq::check_batch(models, run.length, run.step, run.options); });
    });

    module.def("solve_many", [](const Models& models, const py::object& settings, Count threads,
                                std::size_t first_index, const py::object& progress) {
        Solving run(settings, progress, threads);
        run.options.first_index = first_index;
        return to_arrays(without_gil(
            [&] { return lossq::solve_many(models, run.length, run.step, run.options); }));
    });

    module.def("sweep", [](const lossq::Model& model, const Choices& choices,
                           const py::object& settings, Count threads, const py::object& progress) {
        const Solving run(settings, progress, threads);
        std::vector<lossq::SweepRow> rows = without_gil([&] {
            return lossq::sweep_rows(model, choices, run.length, run.step, run.periodic,
                                     run.options);
        });
        py::list found;
        for (lossq::SweepRow& row : rows)
            if (row.no_cycle.empty())
                found.append(py::make_tuple(
                    to_arrays(std::move(row.result)),
                    py::make_tuple(row.replications, lossq::Plan::seed, row.warm_up)));
            else
                found.append(row.no_cycle);
        return found;
    });
}
