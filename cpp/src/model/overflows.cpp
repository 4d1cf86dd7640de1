#include "model/overflows.hpp"

#include <algorithm>

namespace lossq::detail {
namespace {

/// Appends `k` after all that overflow to it, unless it is there.
void add_after_sources(const Problem& problem, std::size_t k, std::vector<std::size_t>& list) {
    if (std::find(list.begin(), list.end(), k) != list.end()) return;
    for (const Link& source : problem.streams[k].overflow_sources)
        add_after_sources(problem, source.stream, list);
    list.push_back(k);
}

}  // namespace

std::vector<std::size_t> overflow_order(const Problem& problem) {
    std::vector<std::size_t> order;
    for (std::size_t k = 0; k < problem.streams.size(); ++k) add_after_sources(problem, k, order);
    return order;
}

Overflows::Overflows(const Problem& problem)
    : order(overflow_order(problem)),
      upstream(problem.streams.size()),
      feeders(problem.streams.size()) {
    for (std::size_t k = 0; k < upstream.size(); ++k) {
        add_after_sources(problem, k, upstream[k]);
        std::reverse(upstream[k].begin(), upstream[k].end());
        std::vector<std::size_t>& own = feeders[k];
        for (const std::size_t tried : upstream[k])
            for (const Link& source : problem.streams[tried].sources) own.push_back(source.stream);
        std::sort(own.begin(), own.end());
        own.erase(std::unique(own.begin(), own.end()), own.end());
    }
}

}  // namespace lossq::detail
