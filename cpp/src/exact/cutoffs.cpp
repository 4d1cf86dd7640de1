#include "exact/cutoffs.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "support/checks.hpp"

namespace lossq::detail {
namespace {

/// A first cut lies this many standard deviations, and customers, past the load from outside. Too
/// near costs a fresh start, and too far costs states.
constexpr double first_deviations = 6, first_margin = 6;
/// How far a cut that proves too near is moved, with the same trade.
constexpr double widening = 1.5;
/// In a line of several streams each place multiplies the states, so it grows by this many.
constexpr double places_added = 2;

/// The streams that wait in the same line as `k`, which is among them if it can wait.
std::set<std::size_t> line_mates(const Problem& problem, std::size_t k) {
    std::set<std::size_t> mates;
    for (const Need& need : problem.streams[k].needs) {
        if (!problem.streams[k].can_wait() || problem.pools[need.pool].is_unlimited()) continue;
        for (const std::size_t other : problem.pools[need.pool].streams)
            if (problem.streams[other].can_wait()) mates.insert(other);
    }
    return mates;
}

}  // namespace

Cutoffs::Cutoffs(const Problem& problem) : problem_(problem), room_(problem.streams.size()) {
    double population = 0;
    for (const Problem::Stream& stream : problem.streams)
        population += static_cast<double>(stream.fixed_population.value_or(0));
    for (std::size_t k = 0; k < problem.streams.size(); ++k) {
        const Problem::Stream& stream = problem.streams[k];
        if (stream.can_wait()) {
            const bool is_closed = problem.span.periodic && stream.fixed_population;
            double room = first_margin;
            for (const std::size_t mate : line_mates(problem, k))
                room += static_cast<double>(problem.streams[mate].initially_waiting);
            set_room(k, is_closed ? population + 1 : room);
            continue;
        }
        const double stay = stream.stay->mean;
        const double load = stream.arrivals->average(0, problem.end()) *
                            (problem.span.periodic ? stay : std::min(stay, problem.end()));
        double room = std::ceil(load + first_deviations * std::sqrt(load) + first_margin);
        // One cut off from a fixed population would be missing from every later cycle.
        if (problem.span.periodic && stream.fixed_population)
            room = std::max(1.0, population - static_cast<double>(stream.initial.count));
        if (problem.is_never_refused(k)) set_room(k, std::min(room, 1e15));
    }
}

void Cutoffs::set_room(std::size_t k, double room) {
    const Problem::Stream& stream = problem_.streams[k];
    room_[k] = stream.can_wait() && room >= stream.room ? 0 : room;
}

Problem Cutoffs::bounded() const {
    Problem result = problem_;
    for (Problem::Pool& pool : result.pools)
        if (pool.is_unlimited()) pool.streams.clear();
    for (std::size_t k = 0; k < room_.size(); ++k) {
        Problem::Stream& stream = result.streams[k];
        const auto is_unlimited = [&](Need need) {
            return problem_.pools[need.pool].is_unlimited();
        };
        stream.needs.erase(std::remove_if(stream.needs.begin(), stream.needs.end(), is_unlimited),
                           stream.needs.end());
        auto& sources = stream.overflow_sources;
        sources.erase(std::remove_if(sources.begin(), sources.end(),
                                     [&](Link source) {
                                         return problem_.is_never_refused(source.stream) ||
                                                problem_.streams[source.stream].waits_it_out();
                                     }),
                      sources.end());
        if (stream.can_wait()) {
            if (stream.waits_it_out()) stream.overflow.clear();
            if (is_cut(k)) stream.room = room_[k];
            stream.size = 0;
            for (const Need& need : stream.needs) stream.size += need.servers;
        }
        if (!problem_.is_never_refused(k)) continue;
        stream.needs = {{result.pools.size(), 1}}, stream.reserve = 0, stream.overflow.clear();
        Problem::Pool& own = result.pools.emplace_back();
        own.servers = std::make_shared<const Curve>(
            Curve::constant(room_[k] + static_cast<double>(stream.initial.count)));
        own.streams = {k};
    }
    return result;
}

void Cutoffs::widen(std::size_t k) {
    const bool is_shared = line_mates(problem_, k).size() > 1;
    set_room(k, is_shared ? room_[k] + places_added : std::ceil(widening * room_[k]));
}

std::string Cutoffs::describe() const {
    std::string list;
    for (std::size_t k = 0; k < room_.size(); ++k) {
        const Problem::Stream& stream = problem_.streams[k];
        if (!is_cut(k)) continue;
        list +=
            (list.empty() ? "" : ", ") +
            (stream.can_wait() ? count_text(room_[k]) + " waiting"
                               : count_text(room_[k] + static_cast<double>(stream.initial.count)) +
                                     " customers") +
            (stream.name.empty() ? "" : " in '" + stream.name + "'");
    }
    return list;
}

}  // namespace lossq::detail
