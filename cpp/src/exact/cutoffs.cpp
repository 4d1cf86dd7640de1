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

}  // namespace

Cutoffs::Cutoffs(const Problem& problem) : problem_(problem) {
    double population = 0;
    for (const Problem::Stream& stream : problem.streams)
        population += static_cast<double>(stream.fixed_population.value_or(0));
    for (std::size_t k = 0; k < problem.streams.size(); ++k) {
        const Problem::Stream& stream = problem.streams[k];
        const double stay = stream.stay->mean;
        const double load = stream.arrivals->average(0, problem.end()) *
                            (problem.span.periodic ? stay : std::min(stay, problem.end()));
        double room = std::ceil(load + first_deviations * std::sqrt(load) + first_margin);
        // One cut off from a fixed population would be missing from every later cycle.
        if (problem.span.periodic && stream.fixed_population)
            room = std::max(1.0, population - static_cast<double>(stream.initial.count));
        room_.push_back(problem.is_never_refused(k) ? std::min(room, 1e15) : 0);
    }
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
                                     [&](Link source) { return is_cut(source.stream); }),
                      sources.end());
        if (!is_cut(k)) continue;
        stream.needs = {{result.pools.size(), 1}}, stream.reserve = 0, stream.overflow.clear();
        Problem::Pool& own = result.pools.emplace_back();
        own.servers = std::make_shared<const Curve>(
            Curve::constant(room_[k] + static_cast<double>(stream.initial.count)));
        own.streams = {k};
    }
    return result;
}

void Cutoffs::widen(std::size_t stream) { room_[stream] = std::ceil(widening * room_[stream]); }

std::string Cutoffs::describe() const {
    std::string list;
    for (std::size_t k = 0; k < room_.size(); ++k) {
        const Problem::Stream& stream = problem_.streams[k];
        if (!is_cut(k)) continue;
        list += (list.empty() ? "" : ", ") +
                count_text(room_[k] + static_cast<double>(stream.initial.count)) + " customers" +
                (stream.name.empty() ? "" : " in '" + stream.name + "'");
    }
    return list;
}

}  // namespace lossq::detail
