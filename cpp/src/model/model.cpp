#include <algorithm>
#include <lossq/model.hpp>

#include "model/access.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq {
namespace {

using namespace detail;

double initially_busy(const Station& station) {
    double busy = 0;
    for (const CustomerClass& customers : station.classes)
        busy +=
            static_cast<double>(customers.size()) * static_cast<double>(customers.initial().count);
    return busy;
}

double most_busy(const Station& station) {
    return std::max(Access::curve(station.servers)->maximum(), initially_busy(station));
}

/// Checks the routes, drops the empty ones, and scales rows that exceed 1 only by rounding.
std::vector<Route> checked_routing(std::vector<Route> routing, std::size_t stations) {
    std::vector<double> row_sum(stations);
    for (const Route& route : routing) {
        const std::string name = indexed(indexed("routing", route.from), route.to);
        if (route.from >= stations || route.to >= stations)
            throw InvalidArgument(name + " lies outside the " + std::to_string(stations) +
                                  " stations");
        check_non_negative(name, route.probability);
        row_sum[route.from] += route.probability;
    }
    for (std::size_t row = 0; row < stations; ++row)
        if (row_sum[row] > 1 + 2e-7)
            refuse("the sum of " + indexed("routing", row), row_sum[row], "at most 1");
    for (Route& route : routing) route.probability /= std::max(1.0, row_sum[route.from]);
    routing.erase(std::remove_if(routing.begin(), routing.end(),
                                 [](const Route& route) { return route.probability == 0; }),
                  routing.end());
    return routing;
}

}  // namespace

CustomerClass::CustomerClass(Rate arrivals, Service service, std::int64_t size, Initial initial)
    : arrivals_(std::move(arrivals)),
      service_(std::move(service)),
      size_(size),
      initial_(std::move(initial)) {
    check_whole("size", static_cast<double>(size), 1, limits::servers);
    check_whole("initial", static_cast<double>(initial_.count), 0, limits::servers);
    const std::vector<double>& elapsed = initial_.elapsed;
    if (!elapsed.empty() && static_cast<std::int64_t>(elapsed.size()) != initial_.count)
        refuse("initial", static_cast<double>(initial_.count), "the number of its elapsed times");
    check_all_non_negative("initial", elapsed);
    const auto longest = std::max_element(elapsed.begin(), elapsed.end());
    if (longest != elapsed.end() && service_.survival(*longest) < 1e-100)
        refuse(indexed("initial", static_cast<std::size_t>(longest - elapsed.begin())), *longest,
               "a time that a stay of this service can outlast");
}

Model::Model(std::vector<Station> stations, std::vector<Route> routing)
    : stations_(std::move(stations)), routing_(std::move(routing)) {
    for (const Station& station : stations_) {
        const bool plain = station.classes.size() == 1 && station.classes[0].size() == 1;
        check_limit(most_busy(station), plain ? limits::servers : limits::multi_class_servers,
                    plain ? "servers" : "servers shared by classes");
    }
}

Model Model::queue(Servers servers, Rate arrivals, Service service, Initial initial) {
    return multi_class(std::move(servers), {CustomerClass(std::move(arrivals), std::move(service),
                                                          1, std::move(initial))});
}

Model Model::multi_class(Servers servers, std::vector<CustomerClass> classes) {
    if (classes.empty()) throw InvalidArgument("classes must hold at least one class, got none");
    check_limit(static_cast<double>(classes.size()), limits::classes, "classes");
    return Model({{std::move(servers), std::move(classes)}}, {});
}

Model Model::network(const std::vector<Model>& stations, std::vector<Route> routing) {
    if (stations.empty()) throw InvalidArgument("stations must hold at least one queue, got none");
    check_limit(static_cast<double>(stations.size()), limits::stations, "stations");
    std::vector<Station> joined;
    for (const Model& queue : stations) {
        if (queue.columns() != 1 || queue.stations_[0].classes[0].size() != 1 ||
            !queue.routing_.empty())
            throw InvalidArgument(indexed("stations", joined.size()) +
                                  " must be a single queue, got classes or a network");
        joined.push_back(queue.stations_[0]);
    }
    return Model(std::move(joined), checked_routing(std::move(routing), stations.size()));
}

std::size_t Model::columns() const {
    std::size_t count = 0;
    for (const Station& station : stations_) count += station.classes.size();
    return count;
}

std::int64_t Model::max_busy() const {
    double most = 0;
    for (const Station& station : stations_) most = std::max(most, most_busy(station));
    return static_cast<std::int64_t>(most);
}

Model Model::with_servers(const std::vector<Servers>& servers) const {
    check_same_length("servers", servers.size(), "stations", stations_.size());
    std::vector<Station> stations = stations_;
    for (std::size_t i = 0; i < stations.size(); ++i) stations[i].servers = servers[i];
    return Model(std::move(stations), routing_);
}

}  // namespace lossq
