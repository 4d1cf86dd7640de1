#include "planning/advice.hpp"

#include <algorithm>
#include <cmath>
#include <lossq/stationary.hpp>
#include <numeric>

#include "stationary/average.hpp"
#include "stationary/product_form.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

std::vector<double> average_loads(Evaluator& evaluator) {
    const Problem& problem = evaluator.problem();
    std::vector<double> loads;
    try {
        const Average average(problem, true, evaluator.pacer());
        for (std::size_t k = 0; k < problem.streams.size(); ++k)
            loads.push_back(average.steady[k].offered * problem.streams[k].stay->mean);
    } catch (const ConvergenceError&) {
        // Nobody leaves, so everyone who ever comes could be at any station.
        double everyone = 0;
        for (const Problem::Stream& stream : problem.streams)
            everyone += stream.arrivals->average(0, problem.end()) * problem.end();
        loads.assign(problem.streams.size(), everyone);
    }
    return loads;
}

std::int64_t stationary_servers(const Evaluator& evaluator, std::size_t pool, const double* loads) {
    const std::vector<std::int64_t> sizes = evaluator.problem().sizes(pool);
    const Problem::Pool& site = evaluator.problem().pools[pool];
    if (sizes == std::vector<std::int64_t>{1})
        return std::min(
            static_cast<std::int64_t>(limits::servers),
            erlang_b_servers(std::min(loads[0], 1e12), evaluator.target(site.streams.front())));
    ProductForm form(sizes);
    const auto is_enough = [&](std::int64_t servers) {
        form.compute(servers, loads);
        for (std::size_t k = 0; k < sizes.size(); ++k)
            if (form.blocked(sizes[k]) > evaluator.target(site.streams.front() + k)) return false;
        return true;
    };
    std::int64_t too_few = 0, enough = static_cast<std::int64_t>(limits::multi_class_servers);
    while (enough - too_few > 1) {
        const std::int64_t middle = std::min(2 * too_few + 1, (too_few + enough) / 2);
        (is_enough(middle) ? enough : too_few) = middle;
    }
    return enough;
}

/// Erlang B inverted for a fractional number of servers.
double fractional_servers(double load, double target) {
    const auto enough = static_cast<double>(erlang_b_servers(load, target));
    const double at = std::max(erlang_b(enough, load), 1e-300), below = erlang_b(enough - 1, load);
    return enough - std::log(target / at) / std::log(below / at);
}

}  // namespace

Capacity advise_from_averages(Evaluator& evaluator) {
    const std::vector<double> loads = average_loads(evaluator);
    Capacity capacity;
    for (std::size_t pool = 0; pool < evaluator.problem().pools.size(); ++pool)
        capacity.insert(capacity.end(), evaluator.shift_count(),
                        stationary_servers(evaluator, pool,
                                           &loads[evaluator.problem().pools[pool].streams[0]]));
    return capacity;
}

double advise_change(const Evaluator& evaluator, const Record& record, std::size_t cell,
                     std::int64_t servers) {
    const Problem& problem = evaluator.problem();
    const Problem::Pool& site = problem.pools[cell / evaluator.shift_count()];
    const std::size_t shift = cell % evaluator.shift_count();
    double change = -static_cast<double>(servers), most_busy = 0;
    for (std::size_t row = 0; row < record.result.busy.size(); row += problem.streams.size()) {
        const double* const busy = &record.result.busy[row + site.streams.front()];
        most_busy = std::max(most_busy, std::accumulate(busy, busy + site.streams.size(), 0.0));
    }
    for (std::size_t k = site.streams.front(); k < site.streams.front() + site.streams.size();
         ++k) {
        const double loss = evaluator.loss(record, shift, k), target = evaluator.target(k);
        const auto size = static_cast<double>(problem.streams[k].size);
        const double room = static_cast<double>(servers) / size;
        if (record.tallies[shift * problem.streams.size() + k].peak == 1 && loss == 0) continue;
        double wanted = room + 1 + room;  // for a loss too near 1 to invert
        if (loss < 1e-10)
            wanted = std::min(0.8 * room, fractional_servers(most_busy / size, target));
        else if (loss < 1 - 1e-9 && room > 0)
            wanted = std::min(fractional_servers(std::min(erlang_b_load(room, loss), 1e12), target),
                              10 * room + 10);
        const double own = (wanted - room) * size;
        change = std::max(change, loss > target ? std::max(own, 1e-3) : std::min(own, 0.0));
    }
    return change;
}

}  // namespace lossq::detail
