#include "transient/closures/closure.hpp"

#include <algorithm>

#include "support/checks.hpp"
#include "transient/closures/birth_death_chain.hpp"
#include "transient/closures/class_chain.hpp"
#include "transient/closures/fixed_point.hpp"
#include "transient/closures/offered_load.hpp"

namespace lossq::detail {
namespace {

bool is_plain(const Problem& problem, const Problem::Site& site) {
    return site.stream_count == 1 && problem.streams[site.first_stream].size == 1;
}

/// The fixed point has a root only while the mean busy fits inside the servers.
void check_fixed_point_applies(const Problem& problem, const Problem::Site& site) {
    const Curve& servers = *site.servers;
    if (servers.drops_before(problem.end()))
        throw InvalidArgument(
            "method 'fpa' has no answer when servers drop, since more can then be busy than there "
            "are servers; use method 'chain'");
    const std::vector<std::int64_t> sizes = problem.sizes(site);
    const auto busy = static_cast<double>(problem.initially_busy(site));
    const double margin = is_plain(problem, site)
                              ? 0
                              : static_cast<double>(*std::max_element(sizes.begin(), sizes.end()));
    if (busy > 0 && busy + margin > servers.at(0))
        throw InvalidArgument("method 'fpa' has no answer for an initial that fills " + text(busy) +
                              " of " + text(servers.at(0)) + " servers; use method 'chain'");
}

}  // namespace

void check_method_applies(Method method, const Problem& problem) {
    for (const Problem::Site& site : problem.sites) {
        if (method == Method::fpa) check_fixed_point_applies(problem, site);
        if (method == Method::psa && problem.initially_busy(site) > 0)
            throw InvalidArgument(
                "method 'psa' has no memory, so it cannot start from an initial that is not empty; "
                "use method 'chain'");
    }
}

std::unique_ptr<Closure> make_closure(Method method, const Problem& problem,
                                      const Problem::Site& site, double accuracy) {
    const std::vector<std::int64_t> sizes = problem.sizes(site);
    std::vector<double> counts, mean_stays;
    for (std::size_t k = site.first_stream; k < site.first_stream + site.stream_count; ++k) {
        counts.push_back(static_cast<double>(problem.streams[k].initial.count));
        mean_stays.push_back(problem.streams[k].stay->mean);
    }
    const bool plain = is_plain(problem, site);
    const std::int64_t busy = problem.initially_busy(site);
    switch (method) {
        case Method::mol: return std::make_unique<ModifiedOfferedLoad>(sizes);
        case Method::psa: return std::make_unique<PointwiseStationary>(sizes, mean_stays);
        case Method::fpa:
            if (plain) return std::make_unique<ErlangFixedPoint>(counts[0], accuracy);
            return std::make_unique<KaufmanFixedPoint>(sizes, counts, accuracy);
        default:
            if (plain) return std::make_unique<BirthDeathChain>(busy, accuracy);
            return std::make_unique<ClassChain>(
                sizes, counts, static_cast<std::int64_t>(site.servers->maximum()), accuracy);
    }
}

}  // namespace lossq::detail
