#include "planning/losses.hpp"

#include <algorithm>

#include "demand/blend.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// Rounding alone can route this share of all arrivals into a shift that has none.
constexpr double stray_arrivals = 1e-9;

/// Those who leave in a shift may have come from outside long before. So they are set against the
/// requests of that time, scaled to make the average over the whole run `turned_away`.
std::vector<double> turned_away_by_shift(const Problem& problem, const Requirements& requirements,
                                         const Record& record) {
    const std::size_t streams = problem.streams.size();
    Requests all;
    std::vector<Requests> by_shift(requirements.shift_count());
    for (std::size_t i = 0; i < record.tallies.size(); ++i)
        for (Requests* const sum : {&all, &by_shift[i / streams]})
            sum->add(problem.streams, i % streams, record.tallies[i].offered,
                     record.tallies[i].lost);
    const double scale = share(record.result.turned_away[0] * all.made, all.leaving);

    std::vector<double> losses(by_shift.size());
    const auto note = [&](std::size_t shift, const Requests& requests, double usual) {
        if (requests.made > stray_arrivals * usual)
            losses[shift] = std::max(losses[shift], scale * requests.leaving / requests.made);
    };
    for (std::size_t shift = 0; shift < losses.size(); ++shift)
        note(shift, by_shift[shift], all.made);
    const Trace& trace = record.trace;
    for (std::size_t point = 0; point < trace.time.size(); ++point) {
        Requests now;
        for (std::size_t k = 0, i = point * streams; k < streams; ++k, ++i)
            now.add(problem.streams, k, trace.offered[i], trace.offered[i] * trace.blocking[i]);
        note(window_of(trace, point, requirements.shift_index.get()), now,
             all.made / problem.end());
    }
    return losses;
}

}  // namespace

Losses::Losses(const Problem& problem, const Requirements& requirements, const Record& record)
    : streams_(problem.streams.size()) {
    for (std::size_t i = 0; i < record.tallies.size(); ++i) {
        const Tally& tally = record.tallies[i];
        const bool is_idle = tally.offered <= stray_arrivals * record.result.offered[i % streams_];
        of_streams_.push_back(requirements.measure == Measure::peak ? tally.peak
                              : is_idle                             ? 0
                                                                    : tally.lost / tally.offered);
    }
    if (requirements.turned_away)
        turned_away_ = turned_away_by_shift(problem, requirements, record);
    for (std::size_t shift = 0; shift < requirements.shift_count(); ++shift)
        for (const Target& target : requirements.targets)
            shortfall_ = std::max(shortfall_, of_target(shift, target) - target.share);
}

}  // namespace lossq::detail
