#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <lossq/lossq.hpp>
#include <memory>
#include <tuple>
#include <utility>
#include <vector>

#include "gil.hpp"

namespace py = pybind11;

namespace bindings {

void register_errors(py::module_& module);
void register_rates(py::module_& module);
void register_services(py::module_& module);
void register_models(py::module_& module);
void register_spans(py::module_& module);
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

/// From a Python `Result`.
lossq::Result to_result(const py::object& result);

/// The settings of a run and a plan's request come as named tuples, which results and plans keep.
template <class Value>
Value field(const py::object& record, const char* name) {
    return record.attr(name).cast<Value>();
}

using Number = std::optional<double>;
using Count = std::optional<std::int64_t>;
using Choices = std::vector<std::vector<lossq::Servers>>;

/// A `Solving`, as the core takes it. It must not outlive `progress`.
struct Solving : lossq::RunSpan {
    Solving(const py::object& run, const py::object& progress, Count threads = {});
    lossq::BatchOptions options;
};

py::list to_arrays(std::vector<lossq::Result>&& results);

/// A horizon, a period and a step.
using SpanTuple = std::tuple<Number, Number, Number>;
lossq::SpanSettings to_settings(const SpanTuple& span);

/// Any string can be a name, even one from a file name that is not UTF-8.
std::string to_name(const py::handle& name);

template <class Value>
lossq::ByName<Value> by_name(const py::dict& given) {
    lossq::ByName<Value> entries;
    for (const auto& [name, value] : given)
        entries.emplace_back(to_name(name), py::cast<Value>(value));
    return entries;
}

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
