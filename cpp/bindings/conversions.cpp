#include <algorithm>

#include "bindings.hpp"

namespace bindings {

py::dict to_arrays(lossq::Result&& result) {
    py::dict arrays;
    for (const lossq::Result::Array& array : lossq::Result::arrays())
        if (std::vector<double>& values = result.*array.values; !values.empty())
            arrays[array.name] = to_array(std::move(values));
    return arrays;
}

py::list to_arrays(std::vector<lossq::Result>&& results) {
    py::list arrays;
    for (lossq::Result& result : results) arrays.append(to_arrays(std::move(result)));
    return arrays;
}

lossq::Result to_result(const py::object& given) {
    lossq::Result result;
    const py::dict arrays = given.attr("_arrays")();
    for (const lossq::Result::Array& array : lossq::Result::arrays())
        if (arrays.contains(array.name))
            result.*array.values = to_vector(arrays[array.name].cast<Array>());
    result.columns = result.offered.size();
    result.pools = result.pool_busy.size() / result.time.size();
    return result;
}

Solving::Solving(const py::object& run, const py::object& progress, Count threads)
    : RunSpan{field<double>(run, "length"), field<double>(run, "step"),
              field<bool>(run, "periodic")},
      options{{lossq::method_from_name(field<std::string>(run, "method")),
               field<Number>(run, "tolerance"),
               field<Count>(run, "max_states"),
               to_progress(progress),
               {}},
              threads} {}

lossq::SpanSettings to_settings(const SpanTuple& span) {
    const auto& [horizon, period, step] = span;
    return {horizon, period, step};
}

std::string to_name(const py::handle& name) {
    return py::str(name).attr("encode")("utf-8", "surrogatepass").cast<std::string>();
}

lossq::BatchFunction to_batch_function(py::function function) {
    const std::shared_ptr<py::function> held(new py::function(std::move(function)),
                                             [](py::function* last) {
                                                 const GilHeld held_gil;
                                                 delete last;
                                             });
    return [held](const double* points, double* values, std::size_t count) {
        const GilHeld held_gil;
        const auto result =
            call(*held, Array(static_cast<py::ssize_t>(count), points)).cast<Array>();
        if (static_cast<std::size_t>(result.size()) != count)
            throw py::value_error("the function must return one value for each point");
        std::copy_n(result.data(), count, values);
    };
}

lossq::Progress to_progress(const py::object& callback) {
    return [&callback](double fraction) {
        const GilHeld held_gil;
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        if (!callback.is_none()) call(callback, py::float_(fraction));
        return true;
    };
}

py::object run_for(const lossq::Model& model, const std::optional<OccupancyQuery>& query,
                   const std::function<lossq::Result(lossq::OccupancyObserver)>& run) {
    if (!query) return to_arrays(without_gil([&] { return run({}); }));
    std::vector<std::vector<double>> tables(std::max<std::size_t>(1, query->levels.size()));
    std::vector<lossq::OccupancyObserver> observers;
    if (query->levels.empty())
        observers = {lossq::collect_distribution(tables[0], model, query->times, query->station)};
    for (const double q : query->levels)
        observers.push_back(
            lossq::collect_quantile(tables[observers.size()], model, query->times, q));
    without_gil([&] {
        run([&](const lossq::Occupancy& seen) {
            for (const lossq::OccupancyObserver& observer : observers) observer(seen);
        });
    });
    for (std::size_t i = 1; i < tables.size(); ++i)
        tables[0].insert(tables[0].end(), tables[i].begin(), tables[i].end());
    return to_array(std::move(tables[0]));
}

}  // namespace bindings
