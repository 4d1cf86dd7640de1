#include "simulation/lines/discipline.hpp"

#include <algorithm>
#include <cmath>

namespace lossq::detail {
namespace {

/// One in line bears on their own wait by holding back some who would fit, or by taking the place
/// of one who would go on to be served first.
bool waits_passively(const Problem& problem, const Discipline& discipline, std::size_t k) {
    if (discipline.lines[k].size() != 1) return false;
    const Problem::Stream& own = problem.streams[k];
    const std::size_t pool = discipline.lines[k][0];
    bool has_limit = false, is_overtaken = own.reserve > 0;
    for (const std::size_t j : problem.pools[pool].streams) {
        const Problem::Stream& other = problem.streams[j];
        if (!other.can_wait()) {
            is_overtaken |= problem.has_routing;
            continue;
        }
        if (discipline.lines[j].size() > 1 || other.need(pool) < own.need(pool)) return false;
        has_limit |= std::isfinite(other.room);
        is_overtaken |= other.priority > own.priority;
    }
    return !(has_limit && is_overtaken);
}

}  // namespace

Discipline::Discipline(const Problem& problem)
    : lines(problem.streams.size()), waiters(problem.pools.size()) {
    for (std::size_t k = 0; k < lines.size(); ++k) {
        if (!problem.streams[k].can_wait()) continue;
        by_priority.push_back(k);
        for (const Need& need : problem.streams[k].needs) {
            waiters[need.pool].push_back(k);
            if (!problem.pools[need.pool].is_unlimited()) lines[k].push_back(need.pool);
        }
    }
    std::stable_sort(by_priority.begin(), by_priority.end(), [&](std::size_t a, std::size_t b) {
        return problem.streams[a].priority > problem.streams[b].priority;
    });
    for (std::size_t k = 0; k < lines.size(); ++k)
        is_passive.push_back(waits_passively(problem, *this, k));
}

}  // namespace lossq::detail
