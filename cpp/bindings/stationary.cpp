#include "bindings.hpp"

namespace bindings {
namespace {

/// Applies a formula to two flat arrays of equal length, pausing now and then for Ctrl-C.
template <class Number, Number (*Formula)(double, double)>
py::array_t<Number> elementwise(const Array& first, const Array& second) {
    constexpr py::ssize_t batch = 1 << 16;
    if (first.size() != second.size()) throw py::value_error("the arrays must have equal lengths");
    py::array_t<Number> result(first.size());
    const double *const a = first.data(), *const b = second.data();
    Number* const out = result.mutable_data();
    for (py::ssize_t begin = 0, size = first.size(); begin < size; begin += batch) {
        without_gil([&] {
            for (py::ssize_t i = begin; i < std::min(size, begin + batch); ++i)
                out[i] = Formula(a[i], b[i]);
        });
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    }
    return result;
}

}  // namespace

void register_stationary(py::module_& module) {
    module.def("erlang_b", elementwise<double, lossq::erlang_b>);
    module.def("erlang_b_servers", elementwise<std::int64_t, lossq::erlang_b_servers>);
    module.def("erlang_b_fractional_servers",
               elementwise<double, lossq::erlang_b_fractional_servers>);
    module.def("erlang_b_load", elementwise<double, lossq::erlang_b_load>);
    module.def("erlang_c", elementwise<double, lossq::erlang_c>);
    module.def("steady_line", [](std::int64_t servers, double load, double room, double patience,
                                 double within, std::optional<std::int64_t> sources) {
        const auto line = lossq::steady_line(servers, load, {room, patience, within, sources});
        return std::vector{line.refused,   line.delayed, line.abandoned,  line.service_level,
                           line.mean_wait, line.queue,   line.utilisation};
    });
    module.def("kaufman_roberts", [](std::int64_t servers, const std::vector<double>& loads,
                                     const std::vector<std::int64_t>& sizes) {
        return without_gil([&] { return lossq::kaufman_roberts(servers, loads, sizes); });
    });
}

}  // namespace bindings
