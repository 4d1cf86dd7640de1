#include "planning/losses.hpp"

#include <algorithm>
#include <numeric>

#include "demand/blend.hpp"
#include "model/access.hpp"
#include "planning/tuning.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// Rounding alone can route this share of all arrivals into a shift that has none.
constexpr double stray_arrivals = 1e-9;

/// The rates of requests, at the times of a trace.
struct RequestTrace {
    std::vector<double> time;
    std::vector<Requests> rates;

    /// Takes the point `next` if it is at `now`, and otherwise reads along the line that ends
    /// there.
    Requests read(std::size_t& next, double now) const {
        if (next == time.size()) return rates.back();
        if (time[next] <= now + time_fuzz(now)) return rates[next++];
        if (next == 0) return rates.front();
        const Requests &first = rates[next - 1], &last = rates[next];
        const double along = share(now - time[next - 1], time[next] - time[next - 1]);
        return {first.made + along * (last.made - first.made),
                first.leaving + along * (last.leaving - first.leaving)};
    }
    double time_at(std::size_t point) const { return point < time.size() ? time[point] : infinity; }
};

RequestTrace requests_in(const Problem& problem, const Trace& trace,
                         const std::vector<std::size_t>& streams) {
    RequestTrace requests{trace.time, std::vector<Requests>(trace.time.size())};
    for (std::size_t point = 0, i = 0; point < trace.time.size(); ++point)
        for (const std::size_t k : streams) {
            requests.rates[point].add(problem.streams, k, trace.offered[i],
                                      trace.offered[i] * trace.blocking[i]);
            ++i;
        }
    return requests;
}

/// Each part has its own times. Adding by halves reads each point only a few times.
RequestTrace requests_in(const Problem& problem, const PartTrace* parts, std::size_t count) {
    if (count == 1) return requests_in(problem, parts->trace, parts->streams);
    const RequestTrace one = requests_in(problem, parts, count / 2),
                       other = requests_in(problem, parts + count / 2, count - count / 2);
    RequestTrace sum;
    sum.time.reserve(one.time.size() + other.time.size()), sum.rates.reserve(sum.time.capacity());
    std::size_t i = 0, j = 0;
    for (double now; (now = std::min(one.time_at(i), other.time_at(j))) < infinity;) {
        const Requests a = one.read(i, now), b = other.read(j, now);
        sum.time.push_back(now), sum.rates.push_back({a.made + b.made, a.leaving + b.leaving});
    }
    return sum;
}

RequestTrace requests_in(const Problem& problem, const Record& record) {
    if (!record.part_traces.empty())
        return requests_in(problem, record.part_traces.data(), record.part_traces.size());
    std::vector<std::size_t> all(problem.streams.size());
    std::iota(all.begin(), all.end(), 0);
    return requests_in(problem, record.trace, all);
}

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
                     record.tallies[i].lost + record.tallies[i].abandoned);
    const double scale = share(record.result.turned_away[0] * all.made, all.leaving);

    std::vector<double> losses(by_shift.size());
    const auto note = [&](std::size_t shift, const Requests& requests, double usual) {
        if (requests.made > stray_arrivals * usual)
            losses[shift] = std::max(losses[shift], scale * requests.leaving / requests.made);
    };
    for (std::size_t shift = 0; shift < losses.size(); ++shift)
        note(shift, by_shift[shift], all.made);
    const RequestTrace trace = requests_in(problem, record);
    for (std::size_t point = 0; point < trace.time.size(); ++point)
        note(window_of(trace.time, point, requirements.shift_index.get()), trace.rates[point],
             all.made / problem.end());
    return losses;
}

/// A pool with no servers counts as overfull if anyone asks for one.
double utilisation_of(const Problem& problem, const Requirements& requirements, std::size_t shift,
                      std::size_t pool, const Curve& servers, const Record& record) {
    double busy = 0, offered = 0, available = 0;
    for (const std::size_t k : problem.pools[pool].streams) {
        const Tally& tally = record.tallies[shift * problem.streams.size() + k];
        busy += tally.present_time * static_cast<double>(problem.streams[k].need(pool));
        offered += tally.offered > stray_arrivals * record.result.offered[k];
    }
    const Curve* const shifts = requirements.shift_index.get();
    for (double time = 0, next; time < problem.end(); time = next) {
        next = std::min(problem.end(), shifts ? shifts->next_jump(time) : infinity);
        if (!shifts || static_cast<std::size_t>(shifts->at(time)) == shift)
            available += servers.average(time, next) * (next - time);
    }
    return available > 0 ? busy / available : 2 * std::min(offered, 1.0);
}

}  // namespace

Losses::Losses(const Problem& problem, const Requirements& requirements,
               const std::vector<Servers>& servers, const Record& record)
    : streams_(problem.streams.size()), pools_(problem.pools.size()) {
    const bool is_peak = requirements.measure == Measure::peak;
    for (std::size_t i = 0; i < record.tallies.size(); ++i) {
        const Tally& tally = record.tallies[i];
        const bool is_idle = tally.offered <= stray_arrivals * record.result.offered[i % streams_];
        const auto mean = [&](double total) { return is_idle ? 0 : total / tally.offered; };
        const double peak = is_peak ? tally.peak : 0;
        of_streams_.push_back(is_peak && tally.abandoned == 0
                                  ? peak
                                  : std::max(peak, mean(tally.lost + tally.abandoned)));
        late_.push_back(std::max(peak, mean(tally.lost + tally.late))),
            waits_.push_back(mean(tally.waited));
    }
    if (requirements.turned_away)
        turned_away_ = turned_away_by_shift(problem, requirements, record);
    if (is_peak && problem.has_lines) add_peaks(problem, requirements, record.result);
    for (std::size_t shift = 0; shift < requirements.shift_count(); ++shift)
        for (const Bound& target : requirements.targets) {
            if (target.figure == Bound::Figure::utilisation) {
                utilisation_.resize(requirements.shift_count() * pools_);
                utilisation_[shift * pools_ + *target.index] =
                    utilisation_of(problem, requirements, shift, *target.index,
                                   *Access::curve(servers[*target.index]), record);
            }
            const double weight = target.figure == Bound::Figure::wait
                                      ? planning::wait_miss_weight / target.limit
                                      : 1;
            shortfall_ = std::max(shortfall_, weight * (of_target(shift, target) - target.limit));
        }
}

/// A moment at which nobody arrives keeps nobody waiting.
void Losses::add_peaks(const Problem& problem, const Requirements& requirements,
                       const Result& result) {
    const auto raise = [](double& peak, double value) { peak = std::max(peak, value); };
    Requests all;
    for (std::size_t k = 0; k < streams_; ++k)
        all.add(problem.streams, k, result.offered[k],
                result.lost[k] + result.offered[k] * result.abandoned_share[k]);
    for (std::size_t i = 0; i < result.time.size(); ++i) {
        const std::size_t shift = window_of(result.time, i, requirements.shift_index.get());
        Requests now;
        for (std::size_t k = 0, cell = i * streams_; k < streams_; ++k, ++cell) {
            const double rate = result.arrival_rate[cell],
                         lost = result.blocking[cell] + result.abandoning[cell];
            if (rate * problem.end() <= stray_arrivals * result.offered[k]) continue;
            raise(of_streams_[shift * streams_ + k], lost);
            raise(late_[shift * streams_ + k], 1 - result.served_within[cell]);
            raise(waits_[shift * streams_ + k], result.wait[cell]);
            now.add(problem.streams, k, rate, rate * lost);
        }
        if (requirements.turned_away)
            raise(turned_away_[shift], share(result.turned_away[0] * all.made, all.leaving) *
                                           share(now.leaving, now.made));
    }
}

double Losses::of_target(std::size_t shift, const Bound& target) const {
    switch (target.figure) {
        case Bound::Figure::late: return late_[shift * streams_ + *target.index];
        case Bound::Figure::wait: return waits_[shift * streams_ + *target.index];
        case Bound::Figure::utilisation: return utilisation_[shift * pools_ + *target.index];
        case Bound::Figure::lost: break;
    }
    return target.index ? of_stream(shift, *target.index) : turned_away_[shift];
}

}  // namespace lossq::detail
