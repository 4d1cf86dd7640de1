#include "linked/topology.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "linked/pairing.hpp"
#include "linked/tuning.hpp"

namespace lossq::detail {
namespace {

std::size_t position_in(const std::vector<std::size_t>& sorted, std::size_t value) {
    return static_cast<std::size_t>(std::lower_bound(sorted.begin(), sorted.end(), value) -
                                    sorted.begin());
}

/// Pairs of axis and size, in a form that compares.
std::map<std::size_t, std::int64_t> held_by(const Topology::Stream& stream) {
    std::map<std::size_t, std::int64_t> held;
    for (const Topology::Hold& hold : stream.holds) held[hold.axis] = hold.size;
    return held;
}

}  // namespace

std::int64_t Topology::Stream::size_on(std::size_t axis) const {
    for (const Hold& hold : holds)
        if (hold.axis == axis) return hold.size;
    return 0;
}

Topology::Topology(const Problem& problem, const std::vector<std::size_t>& group_pools,
                   const std::vector<std::size_t>& group_streams)
    : axes(group_pools.size()), pool_count(group_pools.size()) {
    const auto within_group = [&](const std::vector<Link>& links) {
        std::vector<Link> found;
        for (const Link& link : links)
            if (link.probability > 0)
                found.push_back({position_in(group_streams, link.stream), link.probability});
        return found;
    };
    std::vector<double> entering;
    for (const std::size_t index : group_streams) {
        const Problem::Stream& given = problem.streams[index];
        Stream stream{{},
                      given.reserve,
                      given.initial.count,
                      given.stay->survival(0),
                      0,
                      given.arrivals->maximum() > 0,
                      within_group(given.destinations),
                      within_group(given.overflow)};
        stream.may_stay = given.fixed_population.has_value();
        if (given.population) stream.population = position_in(group_streams, *given.population);
        std::vector<Need> needs = given.needs;
        const auto places = [&](const Need& need) {
            return problem.pools[need.pool].servers->maximum() / static_cast<double>(need.servers);
        };
        std::stable_sort(needs.begin(), needs.end(),
                         [&](const Need& a, const Need& b) { return places(a) < places(b); });
        for (const Need& need : needs)
            stream.holds.push_back({position_in(group_pools, need.pool), need.servers});
        // Poisson arrivals leave a stream without limit as Poisson, which needs no chain.
        const bool is_poisson = !given.is_fed() && stream.initial == 0;
        if (needs.empty() && !stream.then.empty() && !is_poisson) {
            stream.holds.push_back({axes.size(), 1});
            axes.emplace_back();
            if (!given.overflow_sources.empty() && !given.stay->atoms.empty())
                stream.smoothing = linked::pause_smoothing * given.stay->mean;
        }
        if (needs.empty()) stream.overflow.clear();
        streams.push_back(std::move(stream));
        entering.push_back(given.arrivals->average(0, problem.end()) +
                           static_cast<double>(given.initial.count) / problem.end());
    }
    count_in_units();
    for (std::size_t pool = 0; pool < pool_count; ++pool) {
        const auto most =
            static_cast<std::int64_t>(problem.pools[group_pools[pool]].servers->maximum());
        axes[pool].states = static_cast<std::size_t>(most / axes[pool].unit + 1);
    }
    choose_pairs(*this, entering);
    list_requests();
}

void Topology::count_in_units() {
    for (std::size_t k = 0; k < streams.size(); ++k)
        for (const Hold& hold : streams[k].holds) {
            axes[hold.axis].unit = std::gcd(axes[hold.axis].unit, hold.size);
            axes[hold.axis].streams.push_back(k);
        }
    for (Stream& stream : streams)
        for (Hold& hold : stream.holds)
            axes[hold.axis].sizes.insert(hold.size /= axes[hold.axis].unit);
}

bool Topology::are_paired(std::size_t a, std::size_t b) const {
    const std::vector<std::size_t>& neighbours = axes[a].neighbours;
    return std::find(neighbours.begin(), neighbours.end(), b) != neighbours.end();
}

std::optional<std::size_t> Topology::witness(std::size_t stream, std::size_t axis) const {
    for (const Hold& hold : streams[stream].holds)
        if (are_paired(hold.axis, axis)) return hold.axis;
    return std::nullopt;
}

std::vector<std::size_t> Topology::overflow_order() const {
    std::vector<std::size_t> waiting(streams.size()), order;
    for (const Stream& stream : streams)
        for (const Link& link : stream.overflow) ++waiting[link.stream];
    for (std::size_t k = 0; k < streams.size(); ++k)
        if (waiting[k] == 0) order.push_back(k);
    for (std::size_t done = 0; done < order.size(); ++done)
        for (const Link& link : streams[order[done]].overflow)
            if (--waiting[link.stream] == 0) order.push_back(link.stream);
    return order;
}

/// Whether the refusals of a stream are known given each count that `origin` holds.
bool Topology::can_trace(std::size_t origin, std::size_t refusing) const {
    const std::vector<Hold>& holds = streams[origin].holds;
    return std::all_of(holds.begin(), holds.end(), [&](const Hold& hold) {
        return streams[refusing].size_on(hold.axis) > 0 || witness(refusing, hold.axis);
    });
}

void Topology::list_requests() {
    std::vector<std::map<std::size_t, Request>> by_origin(streams.size());
    const std::size_t none = streams.size();
    std::map<std::map<std::size_t, std::int64_t>, std::size_t> first_to_hold;
    for (std::size_t k = 0; k < streams.size(); ++k) {
        if (streams[k].has_arrivals) by_origin[k][none];
        const std::size_t alike = first_to_hold.emplace(held_by(streams[k]), k).first->second;
        for (const Link& link : streams[k].then) {
            const bool is_seen = !streams[k].holds.empty() && can_trace(alike, link.stream);
            by_origin[link.stream][is_seen ? alike : none].endings.push_back({k, link.probability});
            // Stays of no length free nothing, so those who come from them count as from outside.
            if (streams[k].lasting < 1) by_origin[link.stream][none];
        }
    }
    for (const std::size_t k : overflow_order()) {
        if (by_origin[k].empty()) by_origin[k][none];
        for (auto& [origin, request] : by_origin[k]) {
            request.stream = k;
            if (origin != none) request.origin = origin;
            const std::size_t kept = origin != none && can_trace(origin, k) ? origin : none;
            for (const Link& link : streams[k].overflow)
                by_origin[link.stream][kept].refusals.push_back(
                    {requests.size(), link.probability});
            requests.push_back(std::move(request));
        }
    }
}

}  // namespace lossq::detail
