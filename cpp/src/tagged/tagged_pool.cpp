#include "tagged/tagged_pool.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"
#include "tagged/tuning.hpp"

namespace lossq::detail {

TaggedPool::TaggedPool(const Problem& whole, std::size_t pool, CoxianFits& fits, double accuracy)
    : problem(whole), servers(*whole.pools[pool].servers) {
    const std::vector<std::size_t>& streams = problem.pools[pool].streams;
    // Where any come by links, all count alike.
    const bool is_fed = std::any_of(streams.begin(), streams.end(),
                                    [&](std::size_t k) { return problem.streams[k].is_fed(); });
    const auto rate = [&](std::size_t k) {
        return is_fed ? 1 : problem.streams[k].arrivals->average(0, problem.end()) + 1e-100;
    };
    double arrivals = 0, load = 0;
    for (const std::size_t k : streams)
        arrivals += rate(k), load += rate(k) * fits.of(problem.streams[k].stay).mean;
    usual_hazard = arrivals / load;
    for (const std::size_t k : streams) {
        const Problem::Stream& stream = problem.streams[k];
        if (stream.can_wait()) waiting.push_back(classes.size());
        classes.push_back(
            {k, fits.of(stream.stay), phases, stream.room,
             Patience(stream.patience.get(), std::max(1.0, servers.at(0)) * usual_hazard, accuracy),
             rate(k) / arrivals});
        scv += classes.back().portion * (1 + stream.stay->scv) *
               square(stream.stay->mean * usual_hazard);
        has_ageing_patience |= classes.back().patience.ages();
        phases += classes.back().stay.size();
        largest_room = std::max(largest_room, stream.room);
    }
    scv -= 1;
    has_ageing_patience |= has_mixed_line();
    const auto priority = [&](std::size_t c) {
        return problem.streams[classes[c].stream].priority;
    };
    std::stable_sort(waiting.begin(), waiting.end(),
                     [&](std::size_t a, std::size_t b) { return priority(a) > priority(b); });
    for (const std::size_t c : waiting) {
        if (levels.empty() || priority(levels.back()[0]) != priority(c)) levels.emplace_back();
        levels.back().push_back(c), classes[c].level = levels.size() - 1;
    }
    may_overfill =
        has_line() && (!servers.is_constant() ||
                       static_cast<double>(problem.initially_busy(pool)) > servers.at(0));
}

double TaggedPool::transform(double z) const {
    double sum = 0;
    for (const Class& own : classes) sum += own.portion * own.stay.transform(z);
    return sum;
}

Rhythm TaggedPool::rhythm(double z) const {
    // The transform of a busy server's rate of departures after one, less its mean rate.
    const auto echo_at = [&](double at) { return (1 / transform(at) - usual_hazard) / at - 1; };
    const double slow = z / tagged::echo_range, quick = z * tagged::echo_range;
    const double early = echo_at(quick), echo = echo_at(z), late = echo_at(slow);
    const double fitted = early * late > 0 && std::abs(late) > std::abs(early)
                              ? (early * quick - late * slow) / (late - early)
                              : infinity;
    // Each departure renews its server, so the echo cannot fade more slowly than that implies.
    const double fading = std::max(std::min(fitted, tagged::fastest_fading * (usual_hazard + z)),
                                   (usual_hazard - echo * z) / (1 + echo));
    return {std::max(echo * (z + fading), -fading / 2), fading};
}

}  // namespace lossq::detail
