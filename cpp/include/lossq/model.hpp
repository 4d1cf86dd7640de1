#pragma once

#include <lossq/export.h>

#include <cstddef>
#include <cstdint>
#include <lossq/rate.hpp>
#include <lossq/service.hpp>
#include <utility>
#include <vector>

namespace lossq {

/// The customers present at time zero.
struct Initial {
    /// Only a count: remaining stays have the equilibrium distribution.
    Initial(std::int64_t present = 0) : count(present) {}

    /// The time that each has already spent: remaining stays are conditional on it.
    static Initial from_elapsed(std::vector<double> times) {
        Initial initial(static_cast<std::int64_t>(times.size()));
        initial.elapsed = std::move(times);
        return initial;
    }

    std::int64_t count;
    std::vector<double> elapsed;
};

/// Customers who arrive at one rate, stay for one distribution and each hold `size` servers.
class LOSSQ_API CustomerClass {
public:
    CustomerClass(Rate arrivals, Service service, std::int64_t size = 1, Initial initial = {});

    const Rate& arrivals() const { return arrivals_; }
    const Service& service() const { return service_; }
    std::int64_t size() const { return size_; }
    const Initial& initial() const { return initial_; }

private:
    Rate arrivals_;
    Service service_;
    std::int64_t size_;
    Initial initial_;
};

/// Servers, and the classes that share them.
struct Station {
    Servers servers;
    std::vector<CustomerClass> classes;
};

/// One entry of a routing matrix.
struct Route {
    std::size_t from, to;
    double probability;
};

/// A loss system, checked when made. Results have one column for each class of each station.
class LOSSQ_API Model {
public:
    static Model queue(Servers servers, Rate arrivals, Service service, Initial initial = {});
    static Model multi_class(Servers servers, std::vector<CustomerClass> classes);
    /// Joins single queues. A customer who is blocked anywhere leaves the network.
    static Model network(const std::vector<Model>& stations, std::vector<Route> routing);

    const std::vector<Station>& stations() const { return stations_; }
    const std::vector<Route>& routing() const { return routing_; }
    std::size_t columns() const;

    /// The most servers that can be in use at any one station.
    std::int64_t max_busy() const;

    /// The same model with other servers, one entry per station.
    Model with_servers(const std::vector<Servers>& servers) const;

private:
    Model(std::vector<Station> stations, std::vector<Route> routing);

    std::vector<Station> stations_;
    std::vector<Route> routing_;
};

}  // namespace lossq
