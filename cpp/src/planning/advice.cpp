#include "planning/advice.hpp"

#include <algorithm>
#include <cmath>
#include <lossq/stationary.hpp>

#include "demand/blend.hpp"
#include "planning/line_formula.hpp"
#include "planning/tuning.hpp"
#include "stationary/average.hpp"
#include "stationary/product_form.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// Erlang B cannot be inverted for a loss nearer than this to 0 or to 1.
constexpr double least_invertible = 1e-9;
// Marks a target that is missed by less than the formulas can tell.
constexpr double least_raise = 1e-3;

double average_rate(const Problem& problem, std::size_t stream, const std::vector<double>& routed) {
    return problem.streams[stream].arrivals->average(0, problem.end()) + routed[stream];
}

double average_load(const Problem& problem, std::size_t stream, const std::vector<double>& routed) {
    const double rate = mean_factor(problem.demand) * average_rate(problem, stream, routed);
    return std::min(rate * problem.streams[stream].stay->mean, largest_advised_load);
}

std::int64_t servers_for_losses(const Problem& problem, const Requirements& requirements,
                                std::size_t pool, const std::vector<double>& routed) {
    const std::vector<std::size_t>& streams = problem.pools[pool].streams;
    if (std::none_of(streams.begin(), streams.end(), [&](std::size_t k) {
            return !problem.streams[k].can_wait() && requirements.target_for(k) < 1;
        }))
        return 0;
    if (problem.sizes(pool) == std::vector<std::int64_t>{1}) {
        const std::size_t k = streams[0];
        return std::min(
            most_servers(problem, pool),
            erlang_b_servers(average_load(problem, k, routed), requirements.target_for(k)) +
                problem.streams[k].reserve);
    }
    return fewest_servers(most_servers(problem, pool), [&](std::int64_t servers) {
        const std::vector<double> blocking = average_blocking(problem, pool, routed, servers);
        double offered = 0, refused = 0;
        for (std::size_t i = 0; i < streams.size(); ++i) {
            if (problem.streams[streams[i]].can_wait()) continue;
            if (blocking[i] > requirements.stream_targets[streams[i]]) return false;
            const double rate = average_rate(problem, streams[i], routed);
            offered += rate, refused += rate * blocking[i];
        }
        return refused <= requirements.turned_away.value_or(1) * offered;
    });
}

std::int64_t stationary_servers(const Problem& problem, const Requirements& requirements,
                                std::size_t pool, const std::vector<double>& routed) {
    double load = 0;
    for (const std::size_t k : problem.pools[pool].streams)
        load +=
            average_load(problem, k, routed) * static_cast<double>(problem.streams[k].need(pool));
    double servers = requirements.max_utilisation ? load / *requirements.max_utilisation : 0;
    for (const Bound& bound : line_bounds(problem, requirements, pool)) {
        const Problem::Stream& stream = problem.streams[*bound.index];
        const auto size = static_cast<double>(stream.need(pool));
        servers = std::max(servers,
                           size * std::ceil(LineFormula(stream, bound).servers_for(load / size)) +
                               static_cast<double>(stream.reserve));
    }
    return std::max(servers_for_losses(problem, requirements, pool, routed),
                    static_cast<std::int64_t>(std::min(
                        std::ceil(servers), static_cast<double>(most_servers(problem, pool)))));
}

/// Erlang B inverted for a fractional number of servers.
double servers_for(double load, double target) {
    load = std::min(load, largest_advised_load);
    const auto enough = static_cast<double>(erlang_b_servers(load, target));
    const double at = std::max(erlang_b(enough, load), 1e-300), below = erlang_b(enough - 1, load);
    return enough - std::log(target / at) / std::log(below / at);
}

/// The loss at which a stream would do its part. For `turned_away`, all change in proportion.
double aimed_loss(const Requirements& requirements, const Losses& losses, std::size_t shift,
                  std::size_t stream) {
    if (!requirements.turned_away) return requirements.stream_targets[stream];
    const double target = *requirements.turned_away,
                 all = losses.of_target(shift, requirements.targets.front());
    const double minor =
        target * planning::minor_losses / static_cast<double>(requirements.stream_targets.size());
    const double part =
        all > least_invertible ? losses.of_stream(shift, stream) * target / all : target;
    return std::min(requirements.stream_targets[stream], std::max(part, minor));
}

double most_busy(const Result& result, std::size_t pool) {
    double most = 0;
    for (std::size_t i = pool; i < result.pool_busy.size(); i += result.pools)
        most = std::max(most, result.pool_busy[i]);
    return most;
}

/// The size of the visit that holds a busy server. Losses fall as if all visits were that large.
double usual_size(const Problem& problem, const Result& result, std::size_t pool) {
    double held = 0, weighed = 0;
    for (const std::size_t k : problem.pools[pool].streams) {
        const auto size = static_cast<double>(problem.streams[k].need(pool));
        const double own = result.offered[k] * problem.streams[k].stay->mean * size;
        held += own, weighed += own * size;
    }
    return share(weighed, held);
}

/// For a stream that has `room` for so many of its visits. The loads serve where `loss` cannot.
double wanted_room(double room, double loss, double aim, double carried, double offered) {
    if (aim >= 1) return room / 2;
    if (loss < least_invertible)
        return std::min(planning::blind_cut * room, servers_for(carried, aim));
    if (loss > 1 - least_invertible || room == 0)
        return std::max(2 * room + 1, servers_for(offered, aim));
    return std::min(servers_for(erlang_b_load(room, loss), aim),
                    planning::most_advised_growth * (room + 1));
}

/// A change is positive only where a bound is missed.
double signed_change(double change, double value, double limit) {
    return value > limit ? std::max(change, least_raise) : std::min(change, 0.0);
}

/// What the bounds on waits and on utilisation ask of one pool in one shift.
double change_for_lines(const Problem& problem, const Requirements& requirements,
                        const Record& record, const Losses& losses, std::size_t pool,
                        std::size_t shift, double servers) {
    double load = 0, change = -servers;
    for (const std::size_t k : problem.pools[pool].streams)
        load += share(record.tallies[shift * problem.streams.size() + k].offered,
                      requirements.shift_shares[shift] * problem.end()) *
                std::min(problem.streams[k].stay->mean, problem.end()) *
                static_cast<double>(problem.streams[k].need(pool));
    for (Bound bound : line_bounds(problem, requirements, pool)) {
        const Problem::Stream& stream = problem.streams[*bound.index];
        if (bound.figure == Bound::Figure::lost)
            bound.limit = aimed_loss(requirements, losses, shift, *bound.index);
        const LineFormula formula(stream, bound);
        const double size = static_cast<double>(stream.need(pool)),
                     room = std::floor(servers / size), value = losses.of_target(shift, bound);
        const double wanted = formula.servers_for(
            formula.load_for(static_cast<std::int64_t>(room), value, load / size));
        change = std::max(change, signed_change((wanted - room) * size, value, bound.limit));
    }
    if (!requirements.max_utilisation) return change;
    const double limit = *requirements.max_utilisation,
                 used = losses.of_target(shift, {Bound::Figure::utilisation, pool, limit});
    return std::max(change, signed_change((servers > 0 ? servers * used : load) / limit - servers,
                                          used, limit));
}

}  // namespace

std::int64_t most_servers(const Problem& problem, std::size_t pool) {
    const bool is_plain = problem.sizes(pool) == std::vector<std::int64_t>{1};
    return static_cast<std::int64_t>(is_plain ? limits::servers : limits::multi_class_servers);
}

std::int64_t fewest_servers(std::int64_t most, const std::function<bool(std::int64_t)>& is_enough) {
    std::int64_t too_few = -1, enough = most;
    while (enough - too_few > 1) {
        const std::int64_t middle = std::min(2 * too_few + 2, (too_few + enough) / 2);
        (is_enough(middle) ? enough : too_few) = middle;
    }
    return enough;
}

std::vector<double> routed_rates(const Problem& problem, Pacer& pacer) {
    std::vector<double> rates(problem.streams.size());
    if (!problem.has_routing) return rates;
    try {
        const Average average(problem.scaled(1), true, pacer);
        for (std::size_t k = 0; k < rates.size(); ++k)
            rates[k] = std::max(0.0, average.steady[k].offered - average.steady[k].external);
    } catch (const ConvergenceError&) {
        // Nobody leaves, so everyone who ever comes could be in any stream.
        double everyone = 0;
        for (const Problem::Stream& stream : problem.streams)
            everyone += stream.arrivals->average(0, problem.end()) * problem.end();
        for (std::size_t k = 0; k < rates.size(); ++k)
            rates[k] = share(everyone, problem.streams[k].stay->mean);
    }
    return rates;
}

std::vector<double> average_blocking(const Problem& problem, std::size_t pool,
                                     const std::vector<double>& routed, std::int64_t servers) {
    std::vector<double> loads, blocking;
    for (const std::size_t k : problem.pools[pool].streams)
        loads.push_back(average_load(problem, k, routed));
    ProductForm form(problem.sizes(pool));
    form.compute(servers, loads.data());
    for (const std::size_t k : problem.pools[pool].streams) {
        const std::int64_t needed = problem.streams[k].need(pool) + problem.streams[k].reserve;
        blocking.push_back(form.blocked(needed));
    }
    return blocking;
}

Capacity advise_from_averages(const Problem& problem, const Requirements& requirements,
                              Pacer& pacer) {
    const std::vector<double> routed = routed_rates(problem, pacer);
    Capacity capacity = requirements.level_capacity(0);
    for (const std::size_t pool : requirements.planned)
        std::fill_n(&capacity[pool * requirements.shift_count()], requirements.shift_count(),
                    stationary_servers(problem, requirements, pool, routed));
    return capacity;
}

std::vector<double> advise_changes(const Problem& problem, const Requirements& requirements,
                                   const Record& record, const Losses& losses,
                                   const Capacity& capacity) {
    std::vector<double> changes(capacity.size());
    for (const std::size_t pool : requirements.planned) {
        const double busy = most_busy(record.result, pool);
        const double usual =
            requirements.turned_away ? usual_size(problem, record.result, pool) : 0;
        for (std::size_t shift = 0; shift < requirements.shift_count(); ++shift) {
            const std::size_t entry = pool * requirements.shift_count() + shift;
            const auto servers = static_cast<double>(capacity[entry]);
            changes[entry] =
                change_for_lines(problem, requirements, record, losses, pool, shift, servers);
            for (const std::size_t k : problem.pools[pool].streams) {
                const double loss = losses.of_stream(shift, k);
                const bool is_closed_and_idle =
                    record.tallies[shift * problem.streams.size() + k].peak == 1 && loss == 0;
                if (requirements.target_for(k) == 1 || is_closed_and_idle ||
                    problem.streams[k].can_wait())
                    continue;
                const Problem::Stream& stream = problem.streams[k];
                const double size = std::max(static_cast<double>(stream.need(pool)), usual);
                const double room = servers / size,
                             aim = aimed_loss(requirements, losses, shift, k);
                const double offered = record.result.offered[k] / problem.end() *
                                       std::min(stream.stay->mean, problem.end());
                const double own =
                    (wanted_room(room, loss, aim, busy / size, offered) - room) * size;
                changes[entry] = std::max(changes[entry], signed_change(own, loss, aim));
            }
        }
    }
    return changes;
}

}  // namespace lossq::detail
