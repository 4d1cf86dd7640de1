#pragma once

#include <lossq/export.h>

#include <cstddef>
#include <cstdint>
#include <limits>
#include <lossq/rate.hpp>
#include <lossq/service.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace lossq {

/// The customers present at time zero. Where they can wait, those who do not fit are in line.
/// Servers go first to those who have spent any time, and then by priority. Patience starts afresh.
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

/// Those who find no server wait in their pool's line. Nobody in service is interrupted.
struct Waiting {
    /// One is refused if this many are in line already, of all streams.
    double room = std::numeric_limits<double>::infinity();
    /// How long each will wait before giving up. Without it, nobody does.
    std::optional<Service> patience = {};
    /// The highest is served first, and equals in order of arrival.
    std::int64_t priority = 0;
};

/// Throws what a model with this line would.
LOSSQ_API void check_waiting(const Waiting& waiting);

/// Customers who arrive at one rate, stay for one distribution and each hold `size` servers.
class LOSSQ_API CustomerClass {
public:
    CustomerClass(Rate arrivals, Service service, std::int64_t size = 1, Initial initial = {},
                  std::optional<Waiting> waiting = {});

    const Rate& arrivals() const { return arrivals_; }
    const Service& service() const { return service_; }
    std::int64_t size() const { return size_; }
    const Initial& initial() const { return initial_; }
    const std::optional<Waiting>& waiting() const { return waiting_; }

private:
    Rate arrivals_;
    Service service_;
    std::int64_t size_;
    Initial initial_;
    std::optional<Waiting> waiting_;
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

/// Servers that streams share.
struct Pool {
    std::string name;
    Servers servers;
};

/// The servers that one visit holds in one pool.
struct Need {
    std::size_t pool;
    std::int64_t servers = 1;
};

/// The chance of going on to another stream.
struct Link {
    std::size_t stream;
    double probability;
};

/// One kind of visit.
struct Stream {
    std::string name;
    Service service;
    Rate arrivals = 0.0;
    /// Held all at once. A stream that needs nothing is never refused.
    std::vector<Need> needs = {};
    /// A visit is refused unless this many servers stay free after it, in each pool that it needs.
    std::int64_t reserve = 0;
    /// Where visits go when the stay ends, and where they try at once when they are refused or
    /// give up waiting.
    std::vector<Link> then = {}, overflow = {};
    Initial initial = {};
    std::optional<Waiting> waiting = {};
    /// The wait within which service counts as prompt, in `Result::service_level`.
    double answer_time = 0;
};

/// Busy and quiet spells: every external rate is multiplied by one of `factors`, which lasts long
/// against a stay. `weights` are the shares of the time.
class LOSSQ_API Levels {
public:
    /// Demand that is always as given.
    Levels() = default;
    Levels(std::vector<double> factors, std::vector<double> weights);

    const std::vector<double>& factors() const { return factors_; }
    const std::vector<double>& weights() const { return weights_; }

private:
    std::vector<double> factors_{1.0}, weights_{1.0};
};

/// Pools and streams, checked when made. Results have one column for each stream.
class LOSSQ_API Model {
public:
    /// A stream must fit each pool that it needs, unless that has no servers at all.
    static Model system(std::vector<Pool> pools, std::vector<Stream> streams);

    // Short ways to write a system.
    static Model queue(Servers servers, Rate arrivals, Service service, Initial initial = {},
                       std::optional<Waiting> waiting = {});
    static Model multi_class(Servers servers, std::vector<CustomerClass> classes);
    /// Joins single queues. A customer who is blocked anywhere leaves the network.
    static Model network(const std::vector<Model>& stations, std::vector<Route> routing);

    const std::vector<Pool>& pools() const { return pools_; }
    const std::vector<Stream>& streams() const { return streams_; }
    const Levels& demand() const { return demand_; }
    std::size_t columns() const { return streams_.size(); }
    /// Whether any stream has `waiting`.
    bool has_lines() const;

    /// Each pool, with the streams that need it as its classes.
    const std::vector<Station>& stations() const { return stations_; }
    /// The `then` of every stream. In a network, stream i is station i.
    const std::vector<Route>& routing() const { return routing_; }

    /// The most servers that can be in use in any one pool. Of an unlimited pool, only those in
    /// use at the start count.
    std::int64_t max_busy() const;

    /// By stream: how many a repeating cycle starts with there, if it is in or leads to a loop that
    /// its `initial` customers can never leave. A cycle forgets the `initial` of the other streams.
    std::vector<std::optional<std::int64_t>> fixed_population() const;

    /// The same model with other servers, one entry per pool. They may be too few for a stream.
    Model with_servers(const std::vector<Servers>& servers) const;
    Model with_demand(Levels demand) const;
    /// The same model with others present at the start, one entry per stream.
    Model with_initial(const std::vector<Initial>& initial) const;
    /// The same model, in which one stream waits so, or not at all.
    Model with_waiting(std::size_t stream, std::optional<Waiting> waiting) const;
    /// The same model with another `Stream::answer_time`: one for all, or one for each stream.
    Model with_answer_times(const std::vector<double>& times) const;

    /// Every external rate times `arrivals`, and every stay times `stays`. Times already spent are
    /// kept, but for any that a shortened stay could not outlast: those shrink with it.
    Model scaled(double arrivals, double stays = 1) const;

    /// The model with its rate functions sampled as a run over `length` would sample them.
    /// Runs of that length on the copy agree with each other, and call no function.
    Model sampled(double length, double step, bool periodic = false,
                  std::optional<double> tolerance = {}) const;

private:
    Model(std::vector<Pool> pools, std::vector<Stream> streams, Levels demand = {});

    std::vector<Pool> pools_;
    std::vector<Stream> streams_;
    Levels demand_;
    std::vector<Station> stations_;
    std::vector<Route> routing_;
};

}  // namespace lossq
