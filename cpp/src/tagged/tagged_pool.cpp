#include "tagged/tagged_pool.hpp"

#include <algorithm>

#include "support/numbers.hpp"

namespace lossq::detail {

TaggedPool::TaggedPool(const Problem& whole, std::size_t pool, CoxianFits& fits, double accuracy)
    : problem(whole), servers(*whole.pools[pool].servers) {
    const std::vector<std::size_t>& streams = problem.pools[pool].streams;
    double arrivals = 0, load = 0;
    for (const std::size_t k : streams) {
        // A trace keeps the mean defined where all arrivals come by links.
        const double rate = problem.streams[k].arrivals->average(0, problem.end()) + 1e-100;
        arrivals += rate, load += rate * fits.of(problem.streams[k].stay).mean;
    }
    usual_hazard = arrivals / load;
    for (const std::size_t k : streams) {
        const Problem::Stream& stream = problem.streams[k];
        if (stream.can_wait()) waiting.push_back(classes.size());
        classes.push_back({k, fits.of(stream.stay), phases, stream.room,
                           Patience(stream.patience.get(),
                                    std::max(1.0, servers.at(0)) * usual_hazard, accuracy)});
        phases += classes.back().stay.size();
        largest_room = std::max(largest_room, stream.room);
    }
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

}  // namespace lossq::detail
