#include "model/ceiling.hpp"

#include <algorithm>
#include <cmath>

#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// A Poisson count passes its mean by this many deviations and this many more once in 1e15.
// More only costs states in `exact`.
constexpr double spare_deviations = 8, spare_visits = 16;
// How many visits of one customer are followed round loops, and when their sum has settled.
constexpr int most_visits = 2000;
constexpr double settled_growth = 1e-6;

/// At least the mean number present for each unit of a steady rate of admission.
double longest_mean(const StayLaw& law) {
    if (!law.part_index) return law.mean;
    double sum = 0, longest = 0;
    for (const auto& part : law.by_arrival)
        sum += part->mean, longest = std::max(longest, part->mean);
    const double period = law.part_index->period();
    return period > 0 ? std::min(sum, period + longest) : sum;
}

struct TimeToCome {
    std::vector<double> by_stream;
    bool is_endless;
};

/// For one who comes to each stream: the most server-time that they can expect to take of `pool`
/// from then on, if they are admitted or refused at each turn so as to make it largest.
TimeToCome server_time_to_come(const Problem& problem, std::size_t pool) {
    std::vector<double> own(problem.streams.size()), total = own;
    for (const std::size_t k : problem.pools[pool].streams)
        own[k] = static_cast<double>(problem.streams[k].need(pool)) *
                 longest_mean(*problem.streams[k].stay);
    bool grows = true;
    for (int visits = 0; grows && visits < most_visits; ++visits) {
        grows = false;
        for (std::size_t k = total.size(); k-- > 0;) {
            const Problem::Stream& stream = problem.streams[k];
            const double next = std::max(own[k] + expected(stream.destinations, total),
                                         expected(stream.overflow, total));
            grows |= next > total[k] * (1 + settled_growth);
            total[k] = next;
        }
    }
    return {total, grows};
}

}  // namespace

double ceiling_of(const Problem& problem, std::size_t pool) {
    const std::vector<std::int64_t> sizes = problem.sizes(pool);
    if (sizes.empty()) return 0;
    const auto size = static_cast<double>(*std::max_element(sizes.begin(), sizes.end()));
    const std::vector<double>& factors = problem.demand.factors();
    const double busiest = *std::max_element(factors.begin(), factors.end());
    const auto [to_come, is_endless] = server_time_to_come(problem, pool);

    double load = 0, all_arrivals = 0, fixed = 0, circling = 0, reserve = 0;
    for (std::size_t k = 0; k < problem.streams.size(); ++k) {
        if (to_come[k] == 0) continue;
        const Problem::Stream& stream = problem.streams[k];
        load += busiest * stream.arrivals->maximum() * to_come[k];
        // When more servers come, a backlog goes on faster than it arrived.
        for (const Need& need : stream.needs)
            if (const Curve& servers = *problem.pools[need.pool].servers;
                stream.can_wait() && !servers.is_constant())
                load += servers.maximum() / stream.stay->mean * to_come[k];
        all_arrivals += busiest * stream.arrivals->average(0, problem.end()) * problem.end();
        fixed += size * static_cast<double>(stream.initial.count + stream.initially_waiting);
        circling += size * static_cast<double>(stream.fixed_population.value_or(0));
        if (stream.need(pool) > 0) reserve = std::max(reserve, static_cast<double>(stream.reserve));
    }
    // A method that takes the pool by itself gives even a fixed population a Poisson spread.
    const auto above = [&](double mean) {
        return std::ceil(mean + spare_deviations * std::sqrt((mean + circling) * size) +
                         spare_visits * size + fixed + reserve);
    };
    const double limit =
        sizes.size() == 1 && size == 1 ? limits::servers : limits::multi_class_servers;
    // From a start, no more can be present than have come. That bounds a loop with no way out, and
    // a brief surge of long stays, which never builds up to its load.
    if (!problem.span.periodic) {
        if (is_endless) load = size * all_arrivals;
        if (above(load) > limit) load = std::min(load, size * all_arrivals);
    }
    check_limit(above(load), limit, "servers that demand could fill in an unlimited pool");
    return above(load);
}

}  // namespace lossq::detail
