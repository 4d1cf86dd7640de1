#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <lossq/lossq.hpp>
#include <memory>
#include <utility>
#include <vector>

#include "gil.hpp"

namespace py = pybind11;

namespace bindings {

void register_errors(py::module_& module);
void register_rates(py::module_& module);
void register_services(py::module_& module);
void register_models(py::module_& module);
void register_stationary(py::module_& module);
void register_solvers(py::module_& module);
void register_simulation(py::module_& module);
void register_planning(py::module_& module);
void register_replay(py::module_& module);

template <class Number>
using ArrayOf = py::array_t<Number, py::array::c_style | py::array::forcecast>;
using Array = ArrayOf<double>;

template <class Number>
std::vector<Number> to_vector(const ArrayOf<Number>& array) {
    return {array.data(), array.data() + array.size()};
}

/// Hands the memory over without a copy.
template <class Number>
py::array_t<Number> to_array(std::vector<Number>&& values) {
    auto owned = std::make_unique<std::vector<Number>>(std::move(values));
    const py::capsule owner(owned.get(),
                            [](void* held) { delete static_cast<std::vector<Number>*>(held); });
    const std::vector<Number>* const kept = owned.release();
    return py::array_t<Number>(static_cast<py::ssize_t>(kept->size()), kept->data(), owner);
}

/// The flat arrays of a result, by name.
py::dict to_arrays(lossq::Result&& result);

/// Wraps a function from array to array. It may be called and copied without the GIL.
lossq::BatchFunction to_batch_function(py::function function);

/// Answers Ctrl-C, and calls `callback` unless it is None. It must not outlive `callback`.
lossq::Progress to_progress(const py::object& callback);

/// Asks a run for its distribution (no `levels`) or its quantiles, in place of its curves.
struct OccupancyQuery {
    std::size_t times;
    std::vector<double> levels;
    std::optional<std::size_t> station;
};

/// Runs `run` without the GIL, and returns the arrays of its result or the table that is asked for.
py::object run_for(const lossq::Model& model, const std::optional<OccupancyQuery>& query,
                   const std::function<lossq::Result(lossq::OccupancyObserver)>& run);

}  // namespace bindings
