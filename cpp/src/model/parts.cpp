#include "model/parts.hpp"

#include <algorithm>
#include <numeric>

namespace lossq::detail {

std::vector<Part> connected_parts(const Problem& problem) {
    std::vector<std::size_t> leader(problem.streams.size());
    std::iota(leader.begin(), leader.end(), 0);
    const auto find = [&](std::size_t k) {
        while (leader[k] != k) k = leader[k] = leader[leader[k]];
        return k;
    };
    for (std::size_t k = 0; k < leader.size(); ++k) {
        const Problem::Stream& stream = problem.streams[k];
        const auto join = [&](std::size_t other) { leader[find(other)] = find(k); };
        for (const Need& need : stream.needs) join(problem.pools[need.pool].streams[0]);
        for (const Link& link : stream.destinations) join(link.stream);
        for (const Link& link : stream.overflow) join(link.stream);
    }
    std::vector<Part> found(leader.size());
    for (std::size_t k = 0; k < leader.size(); ++k) found[find(k)].streams.push_back(k);
    for (std::size_t pool = 0; pool < problem.pools.size(); ++pool)
        if (!problem.pools[pool].streams.empty())
            found[find(problem.pools[pool].streams[0])].pools.push_back(pool);
    found.erase(std::remove_if(found.begin(), found.end(),
                               [](const Part& part) { return part.streams.empty(); }),
                found.end());
    return found;
}

Problem part_of(const Problem& whole, const Part& part) {
    const auto renumber = [](std::size_t& index, const std::vector<std::size_t>& kept) {
        index = static_cast<std::size_t>(std::lower_bound(kept.begin(), kept.end(), index) -
                                         kept.begin());
    };
    Problem own(whole.span, whole.times, whole.demand);
    for (const std::size_t pool : part.pools)
        for (std::size_t& k : own.pools.emplace_back(whole.pools[pool]).streams)
            renumber(k, part.streams);
    for (const std::size_t k : part.streams) {
        Problem::Stream& stream = own.streams.emplace_back(whole.streams[k]);
        for (Need& need : stream.needs) renumber(need.pool, part.pools);
        for (auto* links :
             {&stream.sources, &stream.destinations, &stream.overflow_sources, &stream.overflow})
            for (Link& link : *links) renumber(link.stream, part.streams);
        if (stream.population) renumber(*stream.population, part.streams);
        own.has_routing |= stream.is_fed();
        own.has_lines |= stream.can_wait();
    }
    return own;
}

}  // namespace lossq::detail
