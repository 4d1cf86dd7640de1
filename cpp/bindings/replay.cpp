#include <lossq/replay.hpp>

#include "bindings.hpp"

namespace bindings {

void register_replay(py::module_& module) {
    using lossq::Visits;

    py::class_<Visits>(module, "RecordedVisits")
        .def(py::init([](const Array& arrivals, const Array& departures) {
            if (arrivals.size() != departures.size())  // for the core's message
                return Visits(to_vector(arrivals), to_vector(departures));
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
}

}  // namespace bindings
