#include "bindings.hpp"

void bindings::register_errors(py::module_& module) {
    // The other errors derive from std::invalid_argument, which becomes ValueError.
    auto& error = py::register_exception<lossq::ConvergenceError>(module, "ConvergenceError",
                                                                  PyExc_RuntimeError);
    error.attr("__module__") = "lossq";
    error.attr("__doc__") = "A solver could not meet its tolerance.";
}

PYBIND11_MODULE(_core, module) {
    module.attr("version") = lossq::version();
    module.def("kernel_name", lossq::kernel_name);

    bindings::register_errors(module);
    bindings::register_rates(module);
    bindings::register_services(module);
    bindings::register_models(module);
    bindings::register_spans(module);
    bindings::register_stationary(module);
    bindings::register_solvers(module);
    bindings::register_simulation(module);
    bindings::register_planning(module);
    bindings::register_replay(module);
}
