#include "exact/exact_recorder.hpp"

#include <cmath>
#include <utility>

#include "model/lines.hpp"
#include "transient/tallies.hpp"

namespace lossq::detail {
namespace {

/// Bounds the memory of a trace, at some cost to a blended peak under the finest tolerances.
constexpr double most_trace_points_in_step = 64;
/// Where arrivals change by more than this factor in a step, the share of them that is lost can
/// change too fast for a parabola, which would invent a peak.
constexpr double steady_arrivals = 2;
/// Below this rate nobody arrives, and an output is what a single arrival would meet.
constexpr double no_arrivals = 1e-200;

}  // namespace

ExactRecorder::ExactRecorder(const Problem& problem, const Cutoffs& cutoffs, const Watch& watch,
                             double tolerance, WaitRecorder* waits)
    : problem_(problem),
      cutoffs_(cutoffs),
      watch_(watch),
      tolerance_(tolerance),
      waits_(waits),
      record_{problem.blank_result()},
      present_time_(problem.streams.size()),
      cut_off_(problem.streams.size()),
      at_cut_(cut_off_) {
    const auto windows = watch.windows ? static_cast<std::size_t>(watch.windows->maximum()) + 1 : 1;
    record_.tallies.resize(windows * problem.streams.size());
}

Tally* ExactRecorder::tallies_at(double time) {
    const auto window = watch_.windows ? static_cast<std::size_t>(watch_.windows->at(time)) : 0;
    return &record_.tallies[window * problem_.streams.size()];
}

double ExactRecorder::blocking(const Integrator::Readings& readings, std::size_t k) const {
    if (cutoffs_.is_cut(k)) return 0;
    const Integrator::Reading& own = readings[k];
    return std::clamp(own.offered > no_arrivals ? own.lost / own.offered : own.full, 0.0, 1.0);
}

void ExactRecorder::add_step(const Integrator::Step& step) {
    using Reading = Integrator::Reading;
    const double width = step.end - step.begin;
    Tally* const tallies = tallies_at(step.begin);
    curves_.clear();
    for (std::size_t k = 0; k < problem_.streams.size(); ++k) {
        const auto integral = [&](double Reading::* part) {
            return width *
                   StepCurve(step.first[k].*part, step.halfway[k].*part, step.last[k].*part).mean();
        };
        Tally& tally = tallies[k];
        tally.offered += integral(&Reading::offered);
        tally.external += integral(&Reading::external);
        (cutoffs_.is_cut(k) ? cut_off_[k] : tally.lost) += integral(&Reading::lost);
        present_time_[k] += integral(&Reading::present);
        tally.present_time += integral(&Reading::present);
        tally.delayed += integral(&Reading::delayed);
        if (cutoffs_.is_cut(k) && problem_.streams[k].can_wait())
            at_cut_[k] = std::max(at_cut_[k], step.last[k].full);

        const double first = blocking(step.first, k), last = blocking(step.last, k);
        const auto [fewer, more] = std::minmax(step.first[k].offered, step.last[k].offered);
        const bool is_smooth = !problem_.streams[k].is_fed() || more <= steady_arrivals * fewer;
        const StepCurve& curve = curves_.emplace_back(
            first, is_smooth ? blocking(step.halfway, k) : (first + last) / 2, last);
        tally.raise_peak(curve(curve.summit()), step.begin + width * curve.summit());
    }
    if (waits_) waits_->add_step(step, tallies);
    if (watch_.keeps_trace) extend_trace(step);
}

void ExactRecorder::extend_trace(const Integrator::Step& step) {
    double bend = 0;
    for (const StepCurve& curve : curves_) bend = std::max(bend, std::abs(curve.bend));
    const double pieces =
        std::clamp(std::ceil(std::sqrt(bend / tolerance_)), 1.0, most_trace_points_in_step);
    Trace& trace = record_.trace;
    for (double piece = step.follows_on ? 1 : 0; piece <= pieces; ++piece) {
        const double along = piece / pieces;
        trace.time.push_back(piece == pieces ? step.end
                                             : step.begin + along * (step.end - step.begin));
        for (std::size_t k = 0; k < curves_.size(); ++k) {
            const StepCurve offered(step.first[k].offered, step.halfway[k].offered,
                                    step.last[k].offered);
            trace.blocking.push_back(std::clamp(curves_[k](along), 0.0, 1.0));
            trace.offered.push_back(std::max(0.0, offered(along)));
        }
    }
}

void ExactRecorder::add_output(std::size_t index, const Integrator& integrator) {
    Result& result = record_.result;
    const double time = problem_.times[index];
    const Integrator::Readings readings = integrator.read(time);
    // No step follows the last output, to show a jump there.
    const bool ends_trace = watch_.keeps_trace && index + 1 == problem_.times.size();
    if (ends_trace) record_.trace.time.push_back(time);
    for (std::size_t k = 0; k < result.columns; ++k) {
        const std::size_t cell = index * result.columns + k;
        result.blocking[cell] = blocking(readings, k);
        result.present[cell] = readings[k].present;
        result.arrival_rate[cell] = readings[k].offered;
        result.departure_rate[cell] = integrator.departure_rate(k);
        tallies_at(time)[k].raise_peak(result.blocking[cell], time);
        if (problem_.streams[k].can_wait()) add_line_output(index, k, readings[k], integrator);
        if (!ends_trace) continue;
        record_.trace.blocking.push_back(result.blocking[cell]);
        record_.trace.offered.push_back(readings[k].offered);
    }
    for (std::size_t pool = 0; watch_.observer && pool < problem_.pools.size(); ++pool) {
        const std::vector<double> distribution =
            integrator.occupancy(problem_.pools[pool].streams, problem_.sizes(pool));
        watch_.observer({index, pool, 0, distribution.data(), distribution.size()});
    }
}

void ExactRecorder::add_line_output(std::size_t index, std::size_t k,
                                    const Integrator::Reading& reading,
                                    const Integrator& integrator) {
    Result& result = record_.result;
    const std::size_t cell = index * result.columns + k;
    const bool has_arrivals = reading.offered > no_arrivals;
    Integrator::Joining joining = has_arrivals ? reading.joining : integrator.joining_alone(k);
    double delayed = 0;
    for (auto& [place, rate] : joining) delayed += rate /= has_arrivals ? reading.offered : 1;
    result.delayed[cell] = std::min(delayed, 1 - result.blocking[cell]);
    result.queue[cell] = reading.queue;
    if (waits_) waits_->add_output(problem_.times[index], k, joining, result, cell);
}

Record ExactRecorder::finish() {
    total_tallies(record_);
    if (problem_.has_lines) total_waits(record_);
    problem_.complete(record_.result, present_time_);
    return std::move(record_);
}

}  // namespace lossq::detail
