#include "bindings.hpp"

using lossq::PlanRequest;

void bindings::register_planning(py::module_& module) {
    using Time = std::optional<double>;
    using Capacity = std::vector<std::int64_t>;

    py::class_<PlanRequest>(module, "PlanRequest")
        .def(py::init([](std::vector<double> target, double step, Time horizon, Time period,
                         const std::string& measure, std::vector<double> shifts) {
            return PlanRequest{
                std::move(target), step, horizon, period, lossq::measure_from_name(measure),
                std::move(shifts), {}};
        }));

    // Searches, or with `servers` only assesses them.
    module.def("plan", [](const lossq::Model& model, PlanRequest request,
                          const std::optional<Capacity>& servers, const py::object& progress) {
        request.progress = to_progress(progress);
        lossq::Plan plan = without_gil([&] {
            return servers ? lossq::assess_capacity(model, request, *servers)
                           : lossq::plan_capacity(model, request);
        });
        return py::make_tuple(plan.servers, to_arrays(std::move(plan.result)),
                              to_array(std::move(plan.peak_blocking)), plan.meets_target,
                              plan.tolerance);
    });

    module.def("stationary_advice", lossq::stationary_advice,
               py::call_guard<py::gil_scoped_release>());
}
