#include <tuple>

#include "bindings.hpp"

using lossq::CustomerClass;
using lossq::Model;

void bindings::register_models(py::module_& module) {
    py::class_<CustomerClass>(module, "CustomerClass")
        .def(py::init([](lossq::Rate arrivals, lossq::Service service, std::int64_t size,
                         std::int64_t count, std::vector<double> elapsed) {
            return CustomerClass(std::move(arrivals), std::move(service), size,
                                 elapsed.empty()
                                     ? lossq::Initial(count)
                                     : lossq::Initial::from_elapsed(std::move(elapsed)));
        }));

    using Entry = std::tuple<std::size_t, std::size_t, double>;
    py::class_<Model>(module, "Model")
        .def_static("multi_class", Model::multi_class)
        .def_static("network",
                    [](const std::vector<Model>& stations, const std::vector<Entry>& entries) {
                        std::vector<lossq::Route> routing;
                        for (const auto& [from, to, probability] : entries)
                            routing.push_back({from, to, probability});
                        return Model::network(stations, std::move(routing));
                    });
}
