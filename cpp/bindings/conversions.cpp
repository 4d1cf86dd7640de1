#include <algorithm>

#include "bindings.hpp"

namespace bindings {

py::tuple to_arrays(lossq::Result&& result) {
    std::vector<std::vector<double>*> fields = {
        &result.time,       &result.blocking,       &result.busy,    &result.arrival_rate,
        &result.loss_rate,  &result.departure_rate, &result.offered, &result.lost,
        &result.lost_share, &result.utilisation};
    if (!result.blocking_stderr.empty())
        fields.insert(fields.end(),
                      {&result.blocking_stderr, &result.busy_stderr, &result.lost_share_stderr});
    py::tuple arrays(fields.size());
    for (std::size_t i = 0; i < fields.size(); ++i) arrays[i] = to_array(std::move(*fields[i]));
    return arrays;
}

lossq::BatchFunction to_batch_function(py::function function) {
    const std::shared_ptr<py::function> held(new py::function(std::move(function)),
                                             [](py::function* last) {
                                                 const py::gil_scoped_acquire acquired;
                                                 delete last;
                                             });
    return [held](const double* points, double* values, std::size_t count) {
        const py::gil_scoped_acquire acquired;
        const auto result = (*held)(Array(static_cast<py::ssize_t>(count), points)).cast<Array>();
        if (static_cast<std::size_t>(result.size()) != count)
            throw py::value_error("the function must return one value for each point");
        std::copy_n(result.data(), count, values);
    };
}

lossq::Progress to_progress(const py::object& callback) {
    return [&callback](double fraction) {
        const py::gil_scoped_acquire acquired;
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        if (!callback.is_none()) callback(fraction);
        return true;
    };
}

py::object run_for(const lossq::Model& model, const std::optional<OccupancyQuery>& query,
                   const std::function<lossq::Result(lossq::OccupancyObserver)>& run) {
    std::vector<double> table;
    lossq::Result result = without_gil([&] {
        if (!query) return run({});
        return run(query->q
                       ? lossq::collect_quantile(table, model, query->times, *query->q)
                       : lossq::collect_distribution(table, model, query->times, query->station));
    });
    if (query) return to_array(std::move(table));
    return to_arrays(std::move(result));
}

}  // namespace bindings
