#include "bindings.hpp"

using lossq::Rate;
using lossq::Servers;

void bindings::register_rates(py::module_& module) {
    py::class_<Rate>(module, "Rate")
        .def(py::init<double>())
        .def_static("sinusoid", Rate::sinusoid)
        .def_static("piecewise", Rate::piecewise)
        .def_static("interpolated", Rate::interpolated)
        .def_static(
            "function",
            [](py::function rate) { return Rate::function(to_batch_function(std::move(rate))); })
        .def_static("from_pieces",
                    [](const Array& table, double period) {
                        return lossq::detail::rate_from({to_vector(table), period});
                    })
        .def("pieces",
             [](const Rate& rate) {
                 lossq::detail::RatePieces pieces = lossq::detail::pieces_of(rate);
                 return py::make_tuple(to_array(std::move(pieces.table)), pieces.period);
             })
        .def("at", py::vectorize([](const Rate* rate, double time) { return (*rate)(time); }));

    py::class_<Servers>(module, "Servers")
        .def(py::init<std::int64_t>())
        .def_static("piecewise", Servers::piecewise)
        .def_static("unlimited", Servers::unlimited);
}
