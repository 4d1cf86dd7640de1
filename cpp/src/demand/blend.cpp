#include "demand/blend.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "model/lines.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

struct RateAndBlocking {
    double offered, blocking;
};

/// How much of the blend a new level makes up.
struct Portion {
    double of_time, of_demand;

    double mean(double blend, double level) const {
        if (std::isinf(blend)) return of_time < 1 ? blend : level;
        if (of_time == 0) return blend;
        return blend + of_time * (level - blend);
    }

    void mix(std::vector<double>& blend, const std::vector<double>& level) const {
        for (std::size_t i = 0; i < blend.size(); ++i) blend[i] = mean(blend[i], level[i]);
    }

    /// Where nobody arrives, blocking is what a trickle from outside would meet.
    RateAndBlocking mean(RateAndBlocking blend, RateAndBlocking level) const {
        const double offered = mean(blend.offered, level.offered);
        const double own = offered > 0 ? of_time * level.offered / offered : of_demand;
        return {offered, blend.blocking + std::min(own, 1.0) * (level.blocking - blend.blocking)};
    }
};

/// Reads a trace at rising times, along straight lines between its points.
class TraceReader {
public:
    TraceReader(const Trace& trace, std::size_t streams) : trace_(trace), streams_(streams) {}

    double next_time() const { return next_ < trace_.time.size() ? trace_.time[next_] : infinity; }

    /// Moves on to `time`, taking one point if it has one there. So a jump takes two moves.
    void move_to(double time) {
        if (next_time() == time) ++next_;
        before_ = std::max<std::size_t>(next_, 1) - 1;
        after_ = std::min(next_, trace_.time.size() - 1);
        along_ = share(time - trace_.time[before_], trace_.time[after_] - trace_.time[before_]);
    }

    RateAndBlocking traffic(std::size_t stream) const {
        const auto read = [&](const std::vector<double>& values) {
            const double first = values[before_ * streams_ + stream];
            return first + along_ * (values[after_ * streams_ + stream] - first);
        };
        return {std::max(0.0, read(trace_.offered)), read(trace_.blocking)};
    }

private:
    const Trace& trace_;
    std::size_t streams_, next_ = 0, before_ = 0, after_ = 0;
    double along_ = 0;
};

Trace merged(const Trace& blend, const Trace& level, std::size_t streams, Portion portion) {
    Trace both;
    TraceReader old(blend, streams), added(level, streams);
    for (double time; (time = std::min(old.next_time(), added.next_time())) < infinity;) {
        old.move_to(time), added.move_to(time);
        both.time.push_back(time);
        for (std::size_t k = 0; k < streams; ++k) {
            const RateAndBlocking traffic = portion.mean(old.traffic(k), added.traffic(k));
            both.offered.push_back(traffic.offered), both.blocking.push_back(traffic.blocking);
        }
    }
    return both;
}

/// Means over arrivals, whose `offered` are not yet mixed. A wait may be infinite.
void mix_means(std::vector<double> Result::* means, std::vector<double> Result::* offered,
               Result& blend, const Result& level, Portion portion) {
    for (std::size_t i = 0; i < (blend.*means).size(); ++i) {
        const double own = portion
                               .mean(RateAndBlocking{(blend.*offered)[i], 0},
                                     RateAndBlocking{(level.*offered)[i], 1})
                               .blocking;
        (blend.*means)[i] = Portion{own, 0}.mean((blend.*means)[i], (level.*means)[i]);
    }
}

void mix_results(Result& blend, const Result& level, Portion portion) {
    for (const auto curve : wait_curves)
        mix_means(curve, &Result::arrival_rate, blend, level, portion);
    for (const auto total : wait_totals) mix_means(total, &Result::offered, blend, level, portion);
    for (std::size_t i = 0; i < blend.blocking.size(); ++i) {
        const RateAndBlocking traffic =
            portion.mean(RateAndBlocking{blend.arrival_rate[i], blend.blocking[i]},
                         RateAndBlocking{level.arrival_rate[i], level.blocking[i]});
        blend.arrival_rate[i] = traffic.offered, blend.blocking[i] = traffic.blocking;
    }
    for (const auto values : {&Result::present, &Result::departure_rate, &Result::offered,
                              &Result::lost, &Result::utilisation, &Result::queue})
        portion.mix(blend.*values, level.*values);
}

void find_peaks(Record& record, const Curve* windows) {
    const Trace& trace = record.trace;
    Result& result = record.result;
    for (Tally& tally : record.tallies) tally.peak = tally.peak_time = 0;
    for (auto* values : {&result.peak_blocking, &result.peak_time})
        std::fill(values->begin(), values->end(), 0.0);
    for (std::size_t point = 0; point < trace.time.size(); ++point) {
        const std::size_t first = window_of(trace.time, point, windows) * result.columns;
        for (std::size_t k = 0; k < result.columns; ++k) {
            const double time = trace.time[point];
            const double blocking = std::min(1.0, trace.blocking[point * result.columns + k]);
            if (blocking > result.peak_blocking[k])
                result.peak_blocking[k] = blocking, result.peak_time[k] = time;
            if (record.tallies.empty()) continue;
            if (Tally& tally = record.tallies[first + k]; blocking > tally.peak)
                tally.peak = blocking, tally.peak_time = time;
        }
    }
}

}  // namespace

double mean_factor(const Levels& demand) {
    return std::inner_product(demand.factors().begin(), demand.factors().end(),
                              demand.weights().begin(), 0.0);
}

void complete_blend(const Problem& problem, Result& result) {
    std::vector<double> utilisation = result.utilisation;
    problem.scaled(mean_factor(problem.demand))
        .complete(result, std::vector<double>(result.columns));
    result.utilisation = std::move(utilisation);
}

std::size_t window_of(const std::vector<double>& times, std::size_t point, const Curve* windows) {
    if (!windows) return 0;
    const double time = times[point];
    const bool ends_stretch = time > 0 && point + 1 < times.size() && times[point + 1] == time;
    return static_cast<std::size_t>(ends_stretch ? windows->before(time) : windows->at(time));
}

void RecordBlend::add(Record level, double factor, double weight) {
    const bool is_first = time_ == 0;
    time_ += weight, demand_ += weight * factor;
    if (is_first) {
        blend_ = std::move(level);
        return;
    }
    const Portion portion{weight / time_, demand_ > 0 ? weight * factor / demand_ : weight / time_};
    mix_results(blend_.result, level.result, portion);
    for (std::size_t i = 0; i < blend_.tallies.size(); ++i)
        for (const auto count :
             {&Tally::offered, &Tally::lost, &Tally::external, &Tally::delayed, &Tally::abandoned,
              &Tally::late, &Tally::waited, &Tally::present_time})
            blend_.tallies[i].*count =
                portion.mean(blend_.tallies[i].*count, level.tallies[i].*count);
    blend_.trace = merged(blend_.trace, level.trace, level.result.columns, portion);
}

Record RecordBlend::take(const Problem& problem, const Watch& watch) {
    find_peaks(blend_, watch.windows);
    complete_blend(problem, blend_.result);
    if (!watch.keeps_trace) blend_.trace = {};
    return std::move(blend_);
}

}  // namespace lossq::detail
