#include <algorithm>
#include <cmath>
#include <lossq/errors.hpp>
#include <lossq/verdict.hpp>

#include "model/access.hpp"
#include "stationary/line_stability.hpp"
#include "support/numbers.hpp"

namespace lossq {
namespace {

/// The warm-up lasts this many periods, longest mean stays, and mean times in the whole system.
/// More forgets more of the start, and costs time in every replication.
constexpr double warm_up_periods = 2, warm_up_stays = 10, warm_up_journeys = 5;
/// Where next to nobody leaves, a journey counts as no more than this many stays.
constexpr double most_stays_in_journey = 100;
constexpr double next_to_nobody = 1e-9;
/// It also lasts this many times the memory of a line, but for no more than this many services.
constexpr double warm_up_memories = 4, most_services = 2e5;
/// How many `then` links those who wait are followed along, in a cycle that has them as lost.
constexpr int most_links = 200;
/// A rate function is first sampled at this many moments. Fewer could miss a surge.
constexpr double steps_for_averages = 480;

using detail::Access, detail::infinity, detail::square;

double chance_of_any(const std::vector<Link>& links) {
    double chance = 0;
    for (const Link& link : links) chance += link.probability;
    return chance;
}

/// The rates of the later visits of those `served`. `is_served` says at which streams they go on.
template <class IsServed>
std::vector<double> later_visits(const Model& model, std::vector<double> served,
                                 IsServed is_served) {
    std::vector<double> visits(served.size());
    for (int links = 0; links < most_links; ++links) {
        std::vector<double> next(served.size());
        for (std::size_t k = 0; k < served.size(); ++k)
            for (const Link& link : model.streams()[k].then)
                next[link.stream] += served[k] * is_served(k) * link.probability;
        for (std::size_t k = 0; k < served.size(); ++k) visits[k] += next[k];
        served = next;
    }
    return visits;
}

/// Each stream's mean rate of arrival. A cycle that was solved as if nobody waited lacks the later
/// visits of those who would have, so they are added, as if none gave up.
std::vector<double> rates_of(const Model& model, const Result& cycle) {
    std::vector<double> waiting(model.columns());
    for (std::size_t k = 0; k < waiting.size(); ++k)
        if (cycle.queue.empty() && model.streams()[k].waiting) waiting[k] = cycle.lost[k];
    std::vector<double> rates = later_visits(model, waiting, [](std::size_t) { return true; });
    for (std::size_t k = 0; k < rates.size(); ++k)
        rates[k] = (rates[k] + cycle.offered[k]) / cycle.time.back();
    return rates;
}

/// Refuses a line that grows for ever on the visits that are sure to come.
void check_sure_visits(const Model& model, double period) {
    detail::Pacer pacer({});
    const detail::Problem problem(model, {period, period / steps_for_averages, true},
                                  detail::rate_accuracy(1), pacer);
    double busiest = 0;
    for (std::size_t i = 0; i < model.demand().factors().size(); ++i)
        if (model.demand().weights()[i] > 0)
            busiest = std::max(busiest, model.demand().factors()[i]);
    std::vector<double> outside;
    for (const auto& stream : problem.streams)
        outside.push_back(busiest * stream.arrivals->average(0, period));
    std::vector<double> rates = later_visits(model, outside, [&](std::size_t k) {
        return problem.streams[k].waits_it_out() || problem.is_never_refused(k);
    });
    for (std::size_t k = 0; k < rates.size(); ++k) rates[k] += outside[k];
    detail::check_lines_are_stable(problem, rates);
}

/// The work in a pool's line, as a Brownian motion between empty and full. It forgets its start
/// slowly when the load is near the servers, or when there is much room to fill.
double warm_up_of_line(const Model& model, std::size_t pool, const std::vector<double>& rates,
                       double period) {
    const double servers = Access::curve(model.pools()[pool].servers)->average(0, period);
    const auto fixed = model.fixed_population();
    double population = 0;
    for (const auto& count : fixed) population += static_cast<double>(count.value_or(0));
    double rate = 0, load = 0, second_moment = 0, most_work = 0, longest_memory = 0;
    for (std::size_t k = 0; k < rates.size(); ++k) {
        const Stream& stream = model.streams()[k];
        for (const Need& need : stream.needs) {
            if (need.pool != pool) continue;
            const double work = static_cast<double>(need.servers) * stream.service.mean();
            rate += rates[k], load += rates[k] * work;
            second_moment += rates[k] * square(work) * (1 + stream.service.scv());
            if (!stream.waiting) continue;
            double room = work * std::min(stream.waiting->room, fixed[k] ? population : infinity);
            double memory = infinity;
            if (const auto& patience = stream.waiting->patience) {
                room = std::min(room, servers * patience->mean());
                // Unlike a time-out, a spread of patience thins a line of any length.
                if (patience->scv() > 0)
                    memory = patience->mean() * (patience->scv() + 1 / patience->scv());
            }
            most_work = std::max(most_work, room),
            longest_memory = std::max(longest_memory, memory);
        }
    }
    if (most_work == 0 || load == 0 || servers == 0) return 0;
    double memory = 0;
    for (const double factor : model.demand().factors()) {
        // Where the pool is overloaded, only the work that it can do varies.
        const double drift = factor * load - servers;
        const double variance = second_moment * std::min(factor, servers / load);
        if (variance == 0) continue;
        const double spreading = square(detail::pi / most_work) * variance / 2;
        memory = std::max(memory, 1 / (square(drift) / (2 * variance) + spreading));
        if (drift > 0) memory = std::max(memory, std::min(most_work / drift, 1 / spreading));
    }
    return std::min(warm_up_memories * std::min(memory, longest_memory),
                    most_services * load / rate / servers);
}

double warm_up_of_lines(const Model& model, const Result& cycle) {
    if (!model.has_lines()) return 0;
    check_sure_visits(model, cycle.time.back());
    const std::vector<double> rates = rates_of(model, cycle);
    double longest = 0;
    for (std::size_t pool = 0; pool < model.pools().size(); ++pool) {
        if (model.pools()[pool].servers.is_unlimited()) continue;
        longest = std::max(longest, warm_up_of_line(model, pool, rates, cycle.time.back()));
    }
    return longest;
}

/// Stays and journeys come from the solved flows, by Little's law.
double warm_up_for(const Model& model, const Result& cycle) {
    const double period = cycle.time.back();
    double longest_stay = 0, all_time_present = 0, from_outside = 0;
    for (std::size_t k = 0; k < model.columns(); ++k) {
        double present = 0;
        for (std::size_t i = k; i < cycle.present.size(); i += model.columns())
            present += cycle.present[i];
        const double time_present = present / static_cast<double>(cycle.time.size()) * period;
        const double unserved =
            cycle.lost[k] + (cycle.queue.empty() ? 0 : cycle.abandoned_share[k] * cycle.offered[k]);
        const double admitted = cycle.offered[k] - unserved;
        if (admitted > next_to_nobody)
            longest_stay = std::max(longest_stay, time_present / admitted);
        all_time_present += time_present;
        from_outside += cycle.offered[k] - admitted * chance_of_any(model.streams()[k].then) -
                        unserved * chance_of_any(model.streams()[k].overflow);
    }
    const double journey = std::min(all_time_present / std::max(from_outside, next_to_nobody),
                                    most_stays_in_journey * longest_stay);
    const double length = std::max(
        {warm_up_stays * longest_stay, warm_up_journeys * journey, warm_up_of_lines(model, cycle)});
    return period * std::max(warm_up_periods, std::ceil(length / period));
}

}  // namespace

WarmStart warm_start(const Model& model, const Result& cycle) {
    if (cycle.time.empty() || cycle.present.size() != cycle.time.size() * model.columns() ||
        cycle.offered.size() != model.columns() || cycle.lost.size() != model.columns() ||
        (!cycle.queue.empty() && (cycle.queue.size() != cycle.present.size() ||
                                  cycle.abandoned_share.size() != model.columns())))
        throw InvalidArgument("cycle must be a result for this model");
    const auto population = model.fixed_population();
    std::vector<Initial> present;
    for (std::size_t k = 0; k < model.columns(); ++k) {
        const double all = cycle.present[k] + (cycle.queue.empty() ? 0 : cycle.queue[k]);
        present.emplace_back(population[k].value_or(static_cast<std::int64_t>(all)));
    }
    return {model.with_initial(present), warm_up_for(model, cycle)};
}

}  // namespace lossq
