#include "bindings.hpp"

using lossq::Service;

void bindings::register_services(py::module_& module) {
    py::class_<Service>(module, "Service")
        .def_static("exponential", Service::exponential)
        .def_static("deterministic", Service::deterministic)
        .def_static("erlang", Service::erlang)
        .def_static("hyperexponential", Service::hyperexponential)
        .def_static("lognormal", Service::lognormal)
        .def_static("gamma", Service::gamma)
        .def_static("weibull", Service::weibull)
        .def_static("mixture", Service::mixture)
        .def_static("by_arrival", Service::by_arrival)
        .def_static("quartiles", Service::quartiles)
        .def_static("histogram",
                    [](const Array& edges, const Array& weights) {
                        return Service::histogram(to_vector(edges), to_vector(weights));
                    })
        .def_static("phase_type",
                    [](const Array& initial, const Array& generator) {
                        return Service::phase_type({to_vector(initial), to_vector(generator)});
                    })
        .def_static("empirical",
                    [](const Array& samples, const Array& weights) {
                        return Service::empirical(to_vector(samples), to_vector(weights));
                    })
        .def_static("from_survival",
                    [](py::function survival, double mean) {
                        return Service::from_survival(to_batch_function(std::move(survival)), mean);
                    })
        .def("with_turnaround", &Service::with_turnaround)
        .def_property_readonly("mean", &Service::mean)
        .def_property_readonly("scv", &Service::scv)
        .def("survival",
             py::vectorize([](const Service* service, double x) { return service->survival(x); }));

    module.def("fit_phase_type", [](const Service& service, std::int64_t moments) {
        lossq::PhaseTypeParameters fitted = lossq::fit_phase_type(service, moments);
        return py::make_tuple(to_array(std::move(fitted.initial)),
                              to_array(std::move(fitted.generator)));
    });
}
