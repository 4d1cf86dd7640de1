#include "bindings.hpp"

void bindings::register_spans(py::module_& module) {
    using lossq::Model;

    module.def("choose_span", [](const Model& model, const std::optional<Choices>& choices,
                                 const SpanTuple& given, const SpanTuple& stated) {
        const lossq::RunSpan span =
            choices
                ? lossq::choose_sweep_span(model, *choices, to_settings(given), to_settings(stated))
                : lossq::choose_span(model, to_settings(given), to_settings(stated));
        return std::tuple(span.length, span.step, span.periodic);
    });
    module.def("demand_period", lossq::demand_period);
    module.def("default_step", lossq::default_step);
    module.def("finer_step", lossq::finer_step);
}
