#include <lossq/sweep.hpp>

#include "bindings.hpp"

using lossq::PlanRequest;

namespace {

py::dict to_fields(lossq::Plan&& plan) {
    using py::literals::operator""_a;
    return py::dict("servers"_a = plan.servers, "shifts"_a = plan.shifts,
                    "arrays"_a = bindings::to_arrays(std::move(plan.result)),
                    "meets_target"_a = plan.meets_target, "tolerance"_a = plan.tolerance,
                    "cost"_a = plan.cost, "peak_turned_away"_a = plan.peak_turned_away);
}

}  // namespace

void bindings::register_planning(py::module_& module) {
    using Number = std::optional<double>;
    using Count = std::optional<std::int64_t>;
    using Choices = std::vector<std::vector<lossq::Servers>>;

    module.attr("HELD_POOL") = lossq::Plan::held;

    py::class_<PlanRequest>(module, "PlanRequest")
        .def(py::init([](std::vector<double> target, double step, Number horizon, Number period,
                         const std::string& measure, std::vector<double> shifts, Number tolerance,
                         Number turned_away,
                         const std::vector<std::pair<std::size_t, double>>& stream_targets,
                         std::vector<double> cost, std::vector<std::size_t> fixed,
                         Number shift_period) {
            PlanRequest request;
            request.target = std::move(target), request.turned_away = turned_away;
            for (const auto& [stream, share] : stream_targets)
                request.stream_targets.push_back({stream, share});
            request.step = step, request.horizon = horizon, request.period = period;
            request.measure = lossq::measure_from_name(measure), request.tolerance = tolerance;
            request.shifts = std::move(shifts), request.shift_period = shift_period;
            request.cost = std::move(cost), request.fixed = std::move(fixed);
            return request;
        }))
        .def_property_readonly("tolerance", lossq::plan_tolerance);

    module.def(
        "plan", [](const lossq::Model& model, PlanRequest request, const py::object& progress) {
            request.progress = to_progress(progress);
            return to_fields(without_gil([&] { return lossq::plan_capacity(model, request); }));
        });

    module.def("assess_choices", [](const lossq::Model& model, PlanRequest request,
                                    const Choices& choices, bool drafts) {
        const py::object silent = py::none();
        request.progress = to_progress(silent);
        py::list plans;
        for (lossq::Plan& plan :
             without_gil([&] { return lossq::assess_choices(model, request, choices, drafts); }))
            plans.append(to_fields(std::move(plan)));
        return plans;
    });

    module.def("stationary_advice", [](const lossq::Model& model, const PlanRequest& request) {
        return without_gil([&] { return lossq::stationary_advice(model, request); });
    });

    module.def("sweep", [](const lossq::Model& model, const Choices& choices, double length,
                           double step, bool periodic, const std::string& method, Number tolerance,
                           Count max_states, Count threads, const py::object& progress) {
        const lossq::BatchOptions options{
            {lossq::method_from_name(method), tolerance, max_states, to_progress(progress), {}},
            threads};
        const auto run = periodic ? lossq::sweep_periodic : lossq::sweep;
        py::list arrays;
        for (lossq::Result& result :
             without_gil([&] { return run(model, choices, length, step, options); }))
            arrays.append(to_arrays(std::move(result)));
        return arrays;
    });
}
