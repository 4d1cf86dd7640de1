#include "methods/groups.hpp"

#include <algorithm>

#include "closures/birth_death_chain.hpp"
#include "closures/class_chain.hpp"
#include "closures/fixed_point.hpp"
#include "closures/never_refused.hpp"
#include "closures/offered_load.hpp"
#include "linked/linked_chain.hpp"
#include "model/parts.hpp"
#include "model/stream_checks.hpp"
#include "support/checks.hpp"
#include "tagged/tagged_chain.hpp"

namespace lossq::detail {
namespace {

bool is_plain(const Problem& problem, std::size_t pool) {
    return problem.sizes(pool) == std::vector<std::int64_t>{1};
}

/// The fixed point has a root only while the mean busy fits inside the servers.
void check_fixed_point_applies(const Problem& problem, std::size_t pool) {
    const Curve& servers = *problem.pools[pool].servers;
    if (servers.drops_before(problem.end()))
        throw InvalidArgument(
            "method 'fpa' has no answer when servers drop, since more can then be busy than there "
            "are servers; use method 'chain'");
    const std::vector<std::int64_t> sizes = problem.sizes(pool);
    const auto busy = static_cast<double>(problem.initially_busy(pool));
    const double margin = is_plain(problem, pool)
                              ? 0
                              : static_cast<double>(*std::max_element(sizes.begin(), sizes.end()));
    if (busy > 0 && busy + margin > servers.at(0))
        throw InvalidArgument("method 'fpa' has no answer for an initial that fills " + text(busy) +
                              " of " + text(servers.at(0)) + " servers; use method 'chain'");
}

std::unique_ptr<Closure> make_closure(Method method, const Problem& problem, std::size_t pool,
                                      double accuracy, CoxianFits& fits) {
    if (problem.can_wait(pool) || (method == Method::tagged && !problem.pools[pool].is_unlimited()))
        return std::make_unique<TaggedChain>(problem, pool, fits, accuracy);
    const std::vector<std::int64_t> sizes = problem.sizes(pool);
    std::vector<double> counts;
    for (const std::size_t k : problem.pools[pool].streams)
        counts.push_back(static_cast<double>(problem.streams[k].initial.count));
    const bool plain = is_plain(problem, pool);
    const std::int64_t busy = problem.initially_busy(pool);
    switch (method) {
        case Method::mol: return std::make_unique<ModifiedOfferedLoad>(sizes);
        case Method::psa: return std::make_unique<PointwiseStationary>(sizes);
        case Method::fpa:
            if (plain) return std::make_unique<ErlangFixedPoint>(counts[0], accuracy);
            return std::make_unique<KaufmanFixedPoint>(sizes, counts, accuracy);
        default:
            if (std::all_of(sizes.begin(), sizes.end(), [](auto size) { return size == 1; }))
                return std::make_unique<BirthDeathChain>(busy, accuracy, sizes.size());
            return std::make_unique<ClassChain>(
                sizes, counts, static_cast<std::int64_t>(problem.pools[pool].servers->maximum()),
                accuracy);
    }
}

/// What a stream does that a pool by itself, fed by Poisson arrivals, cannot stand for.
const char* feature_of(const Problem::Stream& stream) {
    if (stream.needs.empty()) return nullptr;
    if (!stream.overflow.empty()) return "overflow";
    if (stream.reserve > 0) return "a reserve";
    return stream.needs.size() > 1 ? "needs in several pools" : nullptr;
}

/// Pools by themselves do for classes without links, and for networks of plain stations, where
/// joint chains would cost many times as much for a smaller gain than anywhere else.
bool needs_joint_chains(const Problem& problem, const Part& component) {
    bool is_linked = false, is_network = true;
    for (const std::size_t k : component.streams) {
        const Problem::Stream& stream = problem.streams[k];
        if (feature_of(stream)) return true;
        is_linked |= !stream.destinations.empty();
        is_network &= stream.needs.empty() ? stream.destinations.empty()
                                           : is_plain(problem, stream.needs[0].pool);
    }
    return is_linked && !is_network && !component.pools.empty();
}

/// The tagged closure takes each pool by itself, and what comes by links as Poisson arrivals.
bool takes_pools_alone(Method method, const Problem& problem, const Part& component) {
    return method == Method::tagged ||
           std::any_of(component.pools.begin(), component.pools.end(),
                       [&](std::size_t pool) { return problem.can_wait(pool); });
}

/// What a stream does that is too far from that.
const char* untaggable_feature(Method method, const Problem& problem,
                               const Problem::Stream& stream) {
    if (stream.needs.empty()) return nullptr;
    if (stream.needs.size() > 1) return "needs in several pools";
    if (stream.reserve > 0) return "a reserve";
    if (stream.size > 1 && (method == Method::tagged || problem.can_wait(stream.needs[0].pool)))
        return "several servers to a visit";
    for (const Link& link : stream.overflow)
        if (!stream.waits_it_out() && !problem.is_never_refused(link.stream))
            return "overflow straight to a pool";
    return stream.fixed_population ? "a fixed population" : nullptr;
}

/// Empty if `chain` or `tagged` takes the problem.
std::string tagged_refusal(Method method, const Problem& problem) {
    if (method == Method::chain && !problem.has_lines) return "";
    for (const Part& component : connected_parts(problem)) {
        if (!takes_pools_alone(method, problem, component)) continue;
        const bool has_line = takes_pools_alone(Method::chain, problem, component);
        for (const std::size_t k : component.streams)
            if (const char* const feature = untaggable_feature(method, problem, problem.streams[k]))
                return "cannot solve " + label("stream", problem.streams[k].name, k) +
                       ", which has " + feature +
                       (has_line ? ", where some wait in line; use simulate"
                                 : "; use method 'chain', or simulate");
    }
    return "";
}

Traits shared_traits(Method method) {
    Traits traits;
    traits.has_memory = method != Method::psa;
    traits.admits_all = method == Method::mol;
    traits.is_abrupt = method != Method::chain && method != Method::tagged;
    return traits;
}

std::vector<Group> make_groups(Method method, const Problem& problem, double accuracy,
                               CoxianFits& fits) {
    std::vector<Group> groups;
    std::vector<bool> is_taken(problem.pools.size());
    Group unlimited;
    for (const Part& component : connected_parts(problem)) {
        if (method != Method::chain || takes_pools_alone(method, problem, component) ||
            !needs_joint_chains(problem, component)) {
            for (const std::size_t k : component.streams)
                if (problem.streams[k].needs.empty()) unlimited.streams.push_back(k);
            continue;
        }
        for (const std::size_t pool : component.pools) is_taken[pool] = true;
        groups.push_back(
            {component.pools, component.streams,
             std::make_unique<LinkedChain>(problem, component.pools, component.streams, accuracy)});
    }
    for (std::size_t pool = 0; pool < problem.pools.size(); ++pool) {
        const std::vector<std::size_t>& streams = problem.pools[pool].streams;
        if (streams.empty())
            unlimited.pools.push_back(pool);
        else if (!is_taken[pool])
            groups.push_back(
                {{pool}, streams, make_closure(method, problem, pool, accuracy, fits)});
    }
    if (unlimited.pools.empty() && unlimited.streams.empty()) return groups;
    unlimited.closure =
        std::make_unique<NeverRefused>(shared_traits(method), unlimited.streams.size());
    groups.push_back(std::move(unlimited));
    return groups;
}

}  // namespace

bool chain_applies(const Problem& problem) {
    return tagged_refusal(Method::chain, problem).empty();
}

void check_method_applies(Method method, const Problem& problem) {
    if (method == Method::chain || method == Method::tagged) {
        const std::string refusal = tagged_refusal(method, problem);
        if (refusal.empty()) return;
        throw InvalidArgument((method == Method::chain ? "method 'chain' " : "method 'tagged' ") +
                              refusal);
    }
    const std::string name = method == Method::fpa ? "fpa" : method == Method::mol ? "mol" : "psa";
    if (problem.can_wait())
        throw InvalidArgument(
            "method '" + name + "' has no waiting line; use " +
            (chain_applies(problem) ? "method 'chain', or simulate" : "simulate"));
    for (const Problem::Stream& stream : problem.streams) {
        if (const char* const feature = feature_of(stream))
            throw InvalidArgument("method '" + name + "' cannot solve stream '" + stream.name +
                                  "', which has " + feature + "; use method 'chain', or simulate");
        if (method == Method::psa && stream.initial.count > 0)
            throw InvalidArgument(std::string("method 'psa' has no memory, so it cannot ") +
                                  (problem.span.periodic
                                       ? "keep a fixed population"
                                       : "start from an initial that is not empty") +
                                  "; use method 'chain'");
    }
    for (std::size_t pool = 0; method == Method::fpa && pool < problem.pools.size(); ++pool)
        if (!problem.pools[pool].streams.empty()) check_fixed_point_applies(problem, pool);
}

ClosureFactory closures_of(Method method) {
    return {shared_traits(method), [method, fits = std::make_shared<CoxianFits>()](
                                       const Problem& problem, double accuracy) {
                return make_groups(method, problem, accuracy, *fits);
            }};
}

}  // namespace lossq::detail
