#include <algorithm>
#include <lossq/model.hpp>

#include "model/access.hpp"
#include "model/stream_checks.hpp"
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
    const double servers =
        station.servers.is_unlimited() ? 0 : Access::curve(station.servers)->maximum();
    return std::max(servers, initially_busy(station));
}

void check_size(const Station& station) {
    const bool plain = station.classes.size() == 1 && station.classes[0].size() == 1;
    check_limit(most_busy(station), plain ? limits::servers : limits::multi_class_servers,
                plain ? "servers" : "servers shared by classes");
    check_limit(static_cast<double>(station.classes.size()), limits::classes,
                "streams in one pool");
}

bool is_single_queue(const Model& model) {
    const Stream& stream = model.streams()[0];
    return model.columns() == 1 && model.pools().size() == 1 && stream.needs.size() == 1 &&
           stream.needs[0].servers == 1 && stream.reserve == 0 && stream.then.empty();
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
        if (row_sum[row] > 1 + chance_rounding)
            refuse("the sum of " + indexed("routing", row), row_sum[row], "at most 1");
    for (Route& route : routing) route.probability /= std::max(1.0, row_sum[route.from]);
    routing.erase(std::remove_if(routing.begin(), routing.end(),
                                 [](const Route& route) { return route.probability == 0; }),
                  routing.end());
    return routing;
}

}  // namespace

void check_waiting(const Waiting& waiting) {
    if (waiting.room != infinity) check_whole("room", waiting.room, 0, limits::servers);
    check_whole("priority", static_cast<double>(waiting.priority), -limits::servers,
                limits::servers);
    if (waiting.patience && Access::law(*waiting.patience)->part_index)
        throw InvalidArgument(
            "patience must be one distribution, not one for each time of arrival");
}

CustomerClass::CustomerClass(Rate arrivals, Service service, std::int64_t size, Initial initial,
                             std::optional<Waiting> waiting)
    : arrivals_(std::move(arrivals)),
      service_(std::move(service)),
      size_(size),
      initial_(std::move(initial)),
      waiting_(std::move(waiting)) {
    check_whole("size", static_cast<double>(size), 1, limits::servers);
    check_initial(initial_, service_);
    if (waiting_) check_waiting(*waiting_);
}

Levels::Levels(std::vector<double> factors, std::vector<double> weights)
    : factors_(std::move(factors)), weights_(std::move(weights)) {
    check_same_length("factors", factors_.size(), "weights", weights_.size());
    if (factors_.empty()) throw InvalidArgument("factors must hold at least one factor, got none");
    check_limit(static_cast<double>(factors_.size()), limits::levels, "levels of demand");
    check_all_non_negative("factors", factors_);
    check_shares_of_one("weights", weights_);
    const double total = sum_of(weights_);
    for (double& weight : weights_) weight /= total;
}

Model::Model(std::vector<Pool> pools, std::vector<Stream> streams, Levels demand)
    : pools_(std::move(pools)), streams_(std::move(streams)), demand_(std::move(demand)) {
    for (const Pool& pool : pools_) stations_.push_back({pool.servers, {}});
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        const Stream& stream = streams_[k];
        for (const Need& need : stream.needs)
            stations_.at(need.pool).classes.emplace_back(
                stream.arrivals, stream.service, need.servers, stream.initial, stream.waiting);
        for (const Link& link : stream.then) routing_.push_back({k, link.stream, link.probability});
    }
    for (std::size_t i = 0; i < pools_.size(); ++i)
        naming(if_named("pool", pools_[i].name), [&] { check_size(stations_[i]); });
}

Model Model::system(std::vector<Pool> pools, std::vector<Stream> streams) {
    streams = checked_streams(pools, std::move(streams));
    return Model(std::move(pools), std::move(streams));
}

Model Model::queue(Servers servers, Rate arrivals, Service service, Initial initial,
                   std::optional<Waiting> waiting) {
    return multi_class(std::move(servers),
                       {CustomerClass(std::move(arrivals), std::move(service), 1,
                                      std::move(initial), std::move(waiting))});
}

Model Model::multi_class(Servers servers, std::vector<CustomerClass> classes) {
    if (classes.empty()) throw InvalidArgument("classes must hold at least one class, got none");
    check_limit(static_cast<double>(classes.size()), limits::classes, "classes");
    std::vector<Stream> streams;
    for (const CustomerClass& each : classes)
        streams.push_back({"",
                           each.service(),
                           each.arrivals(),
                           {{0, each.size()}},
                           0,
                           {},
                           {},
                           each.initial(),
                           each.waiting()});
    return Model({{"", std::move(servers)}}, std::move(streams));
}

Model Model::network(const std::vector<Model>& stations, std::vector<Route> routing) {
    if (stations.empty()) throw InvalidArgument("stations must hold at least one queue, got none");
    check_limit(static_cast<double>(stations.size()), limits::stations, "stations");
    std::vector<Pool> pools;
    std::vector<Stream> streams;
    for (const Model& queue : stations) {
        const std::string name = indexed("stations", pools.size());
        if (!is_single_queue(queue))
            throw InvalidArgument(name + " must be a single queue, got classes or a network");
        if (queue.demand_.factors() != Levels().factors())
            throw InvalidArgument(name +
                                  " must not have a demand of its own; give it to the network");
        streams.push_back(queue.streams_[0]);
        streams.back().needs = {{pools.size(), 1}};
        pools.push_back(queue.pools_[0]);
    }
    for (const Route& route : checked_routing(std::move(routing), stations.size()))
        streams[route.from].then.push_back({route.to, route.probability});
    return Model(std::move(pools), std::move(streams));
}

bool Model::has_lines() const {
    return std::any_of(streams_.begin(), streams_.end(),
                       [](const Stream& stream) { return stream.waiting.has_value(); });
}

std::int64_t Model::max_busy() const {
    double most = 0;
    for (const Station& station : stations_) most = std::max(most, most_busy(station));
    return static_cast<std::int64_t>(most);
}

}  // namespace lossq
