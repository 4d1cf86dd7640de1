#include <lossq/replay.hpp>

#include "bindings.hpp"

namespace bindings {

void register_replay(py::module_& module) {
    using lossq::Visits;

    py::class_<Visits>(module, "RecordedVisits")
        .def(py::init([](const Array& arrivals, const Array& departures, const Array& sizes) {
            if (arrivals.size() != departures.size() || sizes.size())  // the core compares lengths
                return Visits(to_vector(arrivals), to_vector(departures), to_vector(sizes));
            const auto count = static_cast<std::size_t>(arrivals.size());
            return without_gil([&] { return Visits(arrivals.data(), departures.data(), count); });
        }))
        .def("is_lost",
             [](const Visits& visits, const lossq::Servers& servers, const Array& clock) {
                 return to_array(
                     without_gil([&] { return visits.replay(servers, to_vector(clock)).is_lost; }));
             })
        .def("servers_needed", [](const Visits& visits) {
            return to_array(without_gil([&] { return visits.servers_needed(); }));
        });

    using Indices = ArrayOf<std::int64_t>;
    module.def("replay_paths", [](const Array& arrivals, const Array& departures,
                                  const Indices& pool, const Array& sizes, const Indices& follows,
                                  const std::vector<lossq::Servers>& servers, const Array& clock) {
        const lossq::Paths paths{to_vector(arrivals), to_vector(departures), to_vector(pool),
                                 to_vector(sizes),    to_vector(follows),    to_vector(clock)};
        lossq::PathReplay found = without_gil([&] { return lossq::replay_paths(paths, servers); });
        return py::make_tuple(to_array(std::move(found.is_lost)),
                              to_array(std::move(found.is_offered)));
    });

    module.def("replay_line", [](const Array& arrivals, const Array& stays, const Array& patience,
                                 const Array& room, const Indices& priority, const Array& sizes,
                                 const Array& clock, const lossq::Servers& servers) {
        const lossq::LineVisits visits{
            to_vector(arrivals), to_vector(stays), to_vector(patience), to_vector(room),
            to_vector(priority), to_vector(sizes), to_vector(clock)};
        lossq::LineReplay found = without_gil([&] { return lossq::replay_line(visits, servers); });
        return py::make_tuple(to_array(std::move(found.waits)), to_array(std::move(found.is_lost)),
                              to_array(std::move(found.is_abandoned)));
    });

    module.def("draw_patience", [](const lossq::Service& patience, std::size_t count,
                                   std::uint64_t seed) {
        return to_array(without_gil([&] { return lossq::draw_patience(patience, count, seed); }));
    });
}

}  // namespace bindings
