#include "exact/cutoffs.hpp"

#include <algorithm>
#include <cmath>

#include "support/checks.hpp"

namespace lossq::detail {
namespace {

/// A first cut lies this many standard deviations, and customers, past the load from outside. Too
/// near costs a fresh start, and too far costs states.
constexpr double first_deviations = 6, first_margin = 6;
/// How far a cut that proves too near is moved, with the same trade.
constexpr double widening = 1.5;

double waiting_at_start(const Problem& problem, const Problem::Stream& stream) {
    double most = 0;
    for (const Need& need : stream.needs) {
        if (problem.pools[need.pool].is_unlimited()) continue;
        double waiting = 0;
        for (const std::size_t k : problem.pools[need.pool].streams)
            waiting += static_cast<double>(problem.streams[k].initially_waiting);
        most = std::max(most, waiting);
    }
    return most;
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
            set_room(k,
                     is_closed ? population + 1 : waiting_at_start(problem, stream) + first_margin);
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

void Cutoffs::widen(std::size_t stream) { set_room(stream, std::ceil(widening * room_[stream])); }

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
