#include "transient/closures/groups.hpp"

#include <algorithm>

#include "support/checks.hpp"
#include "transient/closures/birth_death_chain.hpp"
#include "transient/closures/class_chain.hpp"
#include "transient/closures/fixed_point.hpp"
#include "transient/closures/offered_load.hpp"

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
                                      double accuracy) {
    const std::vector<std::int64_t> sizes = problem.sizes(pool);
    std::vector<double> counts, mean_stays;
    for (const std::size_t k : problem.pools[pool].streams) {
        counts.push_back(static_cast<double>(problem.streams[k].initial.count));
        mean_stays.push_back(problem.streams[k].stay->mean);
    }
    const bool plain = is_plain(problem, pool);
    const std::int64_t busy = problem.initially_busy(pool);
    switch (method) {
        case Method::mol: return std::make_unique<ModifiedOfferedLoad>(sizes);
        case Method::psa: return std::make_unique<PointwiseStationary>(sizes, mean_stays);
        case Method::fpa:
            if (plain) return std::make_unique<ErlangFixedPoint>(counts[0], accuracy);
            return std::make_unique<KaufmanFixedPoint>(sizes, counts, accuracy);
        default:
            if (plain) return std::make_unique<BirthDeathChain>(busy, accuracy);
            return std::make_unique<ClassChain>(
                sizes, counts, static_cast<std::int64_t>(problem.pools[pool].servers->maximum()),
                accuracy);
    }
}

}  // namespace

void check_method_applies(Method method, const Problem& problem) {
    for (std::size_t pool = 0; pool < problem.pools.size(); ++pool) {
        if (method == Method::fpa) check_fixed_point_applies(problem, pool);
        if (method == Method::psa && problem.initially_busy(pool) > 0)
            throw InvalidArgument(
                "method 'psa' has no memory, so it cannot start from an initial that is not empty; "
                "use method 'chain'");
    }
}

Traits shared_traits(Method method) {
    Traits traits;
    traits.has_memory = method != Method::psa;
    traits.admits_all = method == Method::mol;
    return traits;
}

std::vector<Group> make_groups(Method method, const Problem& problem, double accuracy) {
    std::vector<Group> groups;
    for (std::size_t pool = 0; pool < problem.pools.size(); ++pool)
        groups.push_back(
            {{pool}, problem.pools[pool].streams, make_closure(method, problem, pool, accuracy)});
    return groups;
}

}  // namespace lossq::detail
