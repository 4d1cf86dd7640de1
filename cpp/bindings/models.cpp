#include <tuple>

#include "bindings.hpp"

namespace bindings {
namespace {

using lossq::Model;

py::tuple to_strings(const std::vector<std::string>& names) {
    py::list strings;
    for (const std::string& name : names)
        strings.append(py::bytes(name).attr("decode")("utf-8", "surrogatepass"));
    return py::tuple(strings);
}

void register_names(py::module_& module) {
    using lossq::Names;
    const auto short_kind = [](Names::Kind kind) {
        return [kind](const py::list& given, const py::str& pool) {
            std::vector<std::string> streams;
            for (const py::handle name : given)
                streams.push_back(name.is_none() ? "" : to_name(name));
            return Names(kind, std::move(streams), {to_name(pool)});
        };
    };
    py::class_<Names>(module, "Names")
        .def(py::init<Model>())
        .def_static("queue", short_kind(Names::Kind::queue))
        .def_static("multi_class", short_kind(Names::Kind::multi_class))
        .def_static("network", short_kind(Names::Kind::network))
        .def_property_readonly("pools",
                               [](const Names& names) { return to_strings(names.pools()); })
        .def_property_readonly("streams",
                               [](const Names& names) { return to_strings(names.streams()); })
        .def("pool_index",
             [](const Names& names, const py::object& name, const char* argument) {
                 return names.pool_index(to_name(name), argument);
             })
        .def("stream_index", [](const Names& names, const py::object& name, const char* argument) {
            return names.stream_index(to_name(name), argument);
        });
}

void register_parts(py::module_& module) {
    using namespace lossq;

    py::class_<Initial>(module, "Initial")
        .def(py::init([](std::int64_t count, std::vector<double> elapsed) {
            return elapsed.empty() ? Initial(count) : Initial::from_elapsed(std::move(elapsed));
        }));

    py::class_<Waiting>(module, "Waiting")
        .def(py::init([](double room, std::optional<Service> patience, std::int64_t priority) {
            const Waiting waiting{room, std::move(patience), priority};
            check_waiting(waiting);
            return waiting;
        }));

    py::class_<CustomerClass>(module, "CustomerClass")
        .def(py::init<Rate, Service, std::int64_t, Initial, std::optional<Waiting>>());

    py::class_<NamedStream>(module, "Stream")
        .def(py::init([](const std::string& name, const Rate& arrivals, const Service& service,
                         const Initial& initial, const std::optional<Waiting>& waiting,
                         std::int64_t reserve, const py::dict& needs, const py::dict& then,
                         const py::dict& overflow) {
            return NamedStream{{name, service, arrivals, {}, reserve, {}, {}, initial, waiting},
                               by_name<std::int64_t>(needs),
                               by_name<double>(then),
                               by_name<double>(overflow)};
        }));

    py::class_<Levels>(module, "Levels").def(py::init<std::vector<double>, std::vector<double>>());
}

}  // namespace

void register_models(py::module_& module) {
    register_parts(module);
    register_names(module);

    using Entry = std::tuple<std::size_t, std::size_t, double>;
    py::class_<Model>(module, "Model", py::dynamic_attr())
        .def_static("system",
                    [](const py::dict& servers, const std::vector<lossq::NamedStream>& streams) {
                        std::vector<lossq::Pool> pools;
                        for (const auto& [name, each] : by_name<lossq::Servers>(servers))
                            pools.push_back({name, each});
                        return lossq::system_by_name(std::move(pools), streams);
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
        .def("with_answer_times", &Model::with_answer_times)
        .def("scaled", &Model::scaled)
        .def("answer_times",
             [](const Model& model) {
                 std::vector<double> times;
                 for (const auto& stream : model.streams()) times.push_back(stream.answer_time);
                 return times;
             })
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
