#include "model/fixed_population.hpp"

#include <algorithm>

#include "model/access.hpp"
#include "model/lines.hpp"
#include "model/stream_checks.hpp"
#include "support/graph.hpp"

namespace lossq::detail {
namespace {

/// Where customers can go from each stream.
struct RoutingGraph {
    explicit RoutingGraph(const Model& model) {
        for (const Stream& stream : model.streams()) {
            next.emplace_back(), lets_out.push_back(false);

            can_refuse.push_back(
                !waits_it_out(stream) &&
                std::any_of(stream.needs.begin(), stream.needs.end(), [&](Need need) {
                    return !model.pools()[need.pool].servers.is_unlimited();
                }));
            add(stream.then);
            if (can_refuse.back()) add(stream.overflow);
        }
    }

    void add(const std::vector<Link>& links) {
        double leaving = 1;
        for (const Link& link : links)
            next.back().push_back(link.stream), leaving -= link.probability;
        if (leaving > chance_rounding) lets_out.back() = true;
    }

    std::vector<std::vector<std::size_t>> next;
    std::vector<bool> lets_out, can_refuse;
};

/// Who can come to a set of streams that all lead to each other.
struct Upstream {
    bool has_arrivals = false, has_initial = false;
};

std::vector<Upstream> upstream_of(const Model& model, const RoutingGraph& graph,
                                  const StrongComponents& loops) {
    std::vector<Upstream> all(loops.members.size());
    for (std::size_t loop = 0; loop < all.size(); ++loop) {
        Upstream& own = all[loop];
        for (const std::size_t k : loops.members[loop]) {
            const auto& arrivals = Access::curve(model.streams()[k].arrivals);
            own.has_arrivals |= !arrivals || arrivals->maximum() > 0;
            own.has_initial |= model.streams()[k].initial.count > 0;
        }
        for (const std::size_t k : loops.members[loop])
            for (const std::size_t to : graph.next[k]) {
                all[loops.of_node[to]].has_arrivals |= own.has_arrivals;
                all[loops.of_node[to]].has_initial |= own.has_initial;
            }
    }
    return all;
}

/// A stream with room for a whole closed loop. There is one, since overflows never go round.
std::size_t home_in(const std::vector<std::size_t>& loop, const Model& model,
                    const RoutingGraph& graph) {
    const auto rank = [&](std::size_t k) {
        return graph.can_refuse[k] ? -1 : model.streams()[k].initial.count;
    };
    return *std::max_element(loop.begin(), loop.end(),
                             [&](std::size_t a, std::size_t b) { return rank(a) < rank(b); });
}

/// What becomes of those in a set of streams.
struct Fate {
    bool may_stay = false;
    std::optional<std::size_t> home;  // if all are sure to end in one closed loop
};

std::vector<Fate> fates_of(const Model& model, const RoutingGraph& graph,
                           const StrongComponents& loops) {
    const std::vector<Upstream> upstream = upstream_of(model, graph, loops);
    std::vector<Fate> fates(upstream.size());
    for (std::size_t loop = fates.size(); loop-- > 0;) {
        std::optional<Fate> onward;
        const auto allow = [&](const Fate& other) {
            if (!onward) onward = other;
            onward->may_stay |= other.may_stay;
            if (onward->home != other.home) onward->home.reset();
        };
        for (const std::size_t k : loops.members[loop]) {
            if (graph.lets_out[k]) allow({});
            for (const std::size_t to : graph.next[k])
                if (loops.of_node[to] != loop) allow(fates[loops.of_node[to]]);
        }
        // A closed loop that arrivals reach only grows, and has no cycle.
        if (onward)
            fates[loop] = *onward;
        else if (upstream[loop].has_initial && !upstream[loop].has_arrivals)
            fates[loop] = {true, home_in(loops.members[loop], model, graph)};
    }
    return fates;
}

}  // namespace

FixedPopulation::FixedPopulation(const Model& model)
    : counts(model.columns()), homes(model.columns()) {
    const auto starts_empty = [](const Stream& stream) { return stream.initial.count == 0; };
    if (std::all_of(model.streams().begin(), model.streams().end(), starts_empty)) return;
    const RoutingGraph graph(model);
    const StrongComponents loops(graph.next);
    const std::vector<Fate> fates = fates_of(model, graph, loops);
    // Downstream of those whose fate is open, the number is left to chance.
    std::vector<bool> is_random(fates.size());
    for (std::size_t loop = 0; loop < fates.size(); ++loop) {
        const auto [may_stay, home] = fates[loop];
        if (!may_stay) continue;
        for (const std::size_t k : loops.members[loop]) {
            const std::int64_t count = model.streams()[k].initial.count;
            counts[k] = counts[k].value_or(0);
            counts[home.value_or(k)] = counts[home.value_or(k)].value_or(0) + count;
            if (!home && count > 0) is_random[loop] = true;
        }
        for (const std::size_t k : loops.members[loop])
            for (const std::size_t to : graph.next[k])
                if (is_random[loop]) is_random[loops.of_node[to]] = true;
    }
    for (std::size_t k = 0; k < homes.size(); ++k)
        if (const auto home = fates[loops.of_node[k]].home;
            home && !is_random[loops.of_node[*home]])
            homes[k] = home;
}

}  // namespace lossq::detail

std::vector<std::optional<std::int64_t>> lossq::Model::fixed_population() const {
    return detail::FixedPopulation(*this).counts;
}
