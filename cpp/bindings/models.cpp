#include <tuple>

#include "bindings.hpp"

namespace bindings {
namespace {

using lossq::Model;

template <class First, class Second>
using Pairs = std::vector<std::pair<First, Second>>;

template <class Struct, class First, class Second>
std::vector<Struct> from_pairs(const Pairs<First, Second>& pairs) {
    std::vector<Struct> structs;
    for (const auto& [first, second] : pairs) structs.push_back({first, second});
    return structs;
}

void register_parts(py::module_& module) {
    using namespace lossq;
    using Links = Pairs<std::size_t, double>;

    py::class_<Initial>(module, "Initial")
        .def(py::init([](std::int64_t count, std::vector<double> elapsed) {
            return elapsed.empty() ? Initial(count) : Initial::from_elapsed(std::move(elapsed));
        }));

    py::class_<CustomerClass>(module, "CustomerClass")
        .def(py::init<Rate, Service, std::int64_t, Initial>());

    py::class_<Stream>(module, "Stream")
        .def(py::init([](const std::string& name, const Service& service, const Rate& arrivals,
                         const Pairs<std::size_t, std::int64_t>& needs, std::int64_t reserve,
                         const Links& then, const Links& overflow, const Initial& initial) {
            return Stream{name,
                          service,
                          arrivals,
                          from_pairs<Need>(needs),
                          reserve,
                          from_pairs<Link>(then),
                          from_pairs<Link>(overflow),
                          initial};
        }));

    py::class_<Levels>(module, "Levels").def(py::init<std::vector<double>, std::vector<double>>());
}

}  // namespace

void register_models(py::module_& module) {
    register_parts(module);

    using Entry = std::tuple<std::size_t, std::size_t, double>;
    py::class_<Model>(module, "Model", py::dynamic_attr())
        .def_static("system",
                    [](const Pairs<std::string, lossq::Servers>& pools,
                       std::vector<lossq::Stream> streams) {
                        return Model::system(from_pairs<lossq::Pool>(pools), std::move(streams));
                    })
        .def_static("multi_class", Model::multi_class)
        .def_static("network",
                    [](const std::vector<Model>& stations, const std::vector<Entry>& entries) {
                        std::vector<lossq::Route> routing;
                        for (const auto& [from, to, probability] : entries)
                            routing.push_back({from, to, probability});
                        return Model::network(stations, std::move(routing));
                    })
        .def("with_servers", &Model::with_servers)
        .def("fixed_population", &Model::fixed_population)
        .def("with_demand", &Model::with_demand)
        .def("scaled", &Model::scaled)
        .def("elapsed", [](const Model& model) {
            std::vector<std::vector<double>> elapsed;
            for (const auto& stream : model.streams()) elapsed.push_back(stream.initial.elapsed);
            return elapsed;
        });

    // Only the core's own complaints get the `label`: a user's exception must arrive unchanged.
    module.def("sampled_rates", [](const Model& model, double length, double step, bool periodic,
                                   std::optional<double> tolerance, const std::string& label) {
        try {
            const Model sampled =
                without_gil([&] { return model.sampled(length, step, periodic, tolerance); });
            std::vector<lossq::Rate> rates;
            for (const auto& stream : sampled.streams()) rates.push_back(stream.arrivals);
            return rates;
        } catch (const lossq::InvalidArgument& error) {
            throw lossq::InvalidArgument(label + error.what());
        }
    });
}

}  // namespace bindings
