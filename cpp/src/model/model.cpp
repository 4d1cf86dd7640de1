#include <algorithm>
#include <cmath>
#include <lossq/model.hpp>

#include "model/access.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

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

Levels::Levels(std::vector<double> factors, std::vector<double> weights)
    : factors_(std::move(factors)), weights_(std::move(weights)) {
    check_same_length("factors", factors_.size(), "weights", weights_.size());
    check_all_non_negative("factors", factors_);
    check_all_non_negative("weights", weights_);
    const double total = sum_of(weights_);
    if (std::abs(total - 1) > 1e-6) refuse("the sum of weights", total, "1");
    for (double& weight : weights_) weight /= total;
}

Model::Model(std::vector<Pool> pools, std::vector<Stream> streams, Levels demand)
    : pools_(std::move(pools)), streams_(std::move(streams)), demand_(std::move(demand)) {
    for (const Pool& pool : pools_) stations_.push_back({pool.servers, {}});
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        const Stream& stream = streams_[k];
        for (const Need& need : stream.needs)
            stations_.at(need.pool).classes.emplace_back(stream.arrivals, stream.service,
                                                         need.servers, stream.initial);
        for (const Link& link : stream.then) routing_.push_back({k, link.stream, link.probability});
    }
    for (const Station& station : stations_) {
        const bool plain = station.classes.size() == 1 && station.classes[0].size() == 1;
        check_limit(most_busy(station), plain ? limits::servers : limits::multi_class_servers,
                    plain ? "servers" : "servers shared by classes");
    }
}

Model Model::system(std::vector<Pool> pools, std::vector<Stream> streams) {
    return Model(std::move(pools), std::move(streams));
}

Model Model::queue(Servers servers, Rate arrivals, Service service, Initial initial) {
    return multi_class(std::move(servers), {CustomerClass(std::move(arrivals), std::move(service),
                                                          1, std::move(initial))});
}

Model Model::multi_class(Servers servers, std::vector<CustomerClass> classes) {
    if (classes.empty()) throw InvalidArgument("classes must hold at least one class, got none");
    check_limit(static_cast<double>(classes.size()), limits::classes, "classes");
    std::vector<Stream> streams;
    for (const CustomerClass& each : classes)
        streams.push_back(
            {"", each.service(), each.arrivals(), {{0, each.size()}}, 0, {}, {}, each.initial()});
    return Model({{"", std::move(servers)}}, std::move(streams));
}

Model Model::network(const std::vector<Model>& stations, std::vector<Route> routing) {
    if (stations.empty()) throw InvalidArgument("stations must hold at least one queue, got none");
    check_limit(static_cast<double>(stations.size()), limits::stations, "stations");
    std::vector<Pool> pools;
    std::vector<Stream> streams;
    for (const Model& queue : stations) {
        if (queue.columns() != 1 || queue.stations_[0].classes[0].size() != 1 ||
            !queue.routing_.empty())
            throw InvalidArgument(indexed("stations", pools.size()) +
                                  " must be a single queue, got classes or a network");
        streams.push_back(queue.streams_[0]);
        streams.back().needs = {{pools.size(), 1}};
        pools.push_back(queue.pools_[0]);
    }
    for (const Route& route : checked_routing(std::move(routing), stations.size()))
        streams[route.from].then.push_back({route.to, route.probability});
    return Model(std::move(pools), std::move(streams));
}

std::int64_t Model::max_busy() const {
    double most = 0;
    for (const Station& station : stations_) most = std::max(most, most_busy(station));
    return static_cast<std::int64_t>(most);
}

Model Model::with_servers(const std::vector<Servers>& servers) const {
    check_same_length("servers", servers.size(), "stations", stations_.size());
    std::vector<Pool> pools = pools_;
    for (std::size_t i = 0; i < pools.size(); ++i) pools[i].servers = servers[i];
    return Model(std::move(pools), streams_, demand_);
}

Model Model::with_demand(Levels demand) const { return Model(pools_, streams_, std::move(demand)); }

}  // namespace lossq
