#include "transient/march.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/checks.hpp"
#include "support/numbers.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {
namespace {

double shortest_stay(const Problem& problem) {
    double shortest = problem.end();
    for (const Problem::Stream& stream : problem.streams)
        shortest = std::min(shortest, stream.stay->mean);
    return shortest;
}

double swing_time(const Problem& problem) {
    double shortest = problem.end();
    for (const Problem::Stream& stream : problem.streams)
        if (const double period = stream.arrivals->period(); period > 0)
            shortest = std::min(shortest, period);
    return shortest;
}

}  // namespace

March::March(const Problem& problem, const Setup& setup, const Curve* windows, double accuracy,
             double start, Budget& budget, Pacer& pacer)
    : problem_(problem),
      setup_(setup),
      windows_(windows),
      accuracy_(accuracy),
      shortest_stay_(shortest_stay(problem)),
      start_(start),
      budget_(budget),
      pacer_(pacer),
      equations_(problem, setup, accuracy, pacer, start),
      control_(swing_time(problem)),
      stays_before_(problem.streams.size()) {
    for (std::size_t k = 0; setup.has_memory() && k < problem.streams.size(); ++k)
        for (const double time : setup.stays(k).cohort.jumps()) echoes_.push(time);
}

void March::note_echoes(std::size_t k, const StayKernel& stay, double jump) {
    const double faint =
        std::sqrt(accuracy_) * equations_.scale(k).throughput(equations_.nodes().newest()[k]);
    for (const Atom& echo : stay.echoes)
        if (echo.weight * std::abs(jump) > faint)
            echoes_.push(equations_.nodes().now() + echo.value);
}

void March::restart(double time) {
    before_ = equations_.nodes().newest();
    equations_.restart(time);
    for (std::size_t k = 0; setup_.has_memory() && k < problem_.streams.size(); ++k) {
        const StayKernel *const stay = &equations_.stay(k), *const earlier = std::exchange(
                                                                stays_before_[k], stay);
        const double ended = before_[k].admissions,
                     begun = equations_.nodes().newest()[k].admissions;
        note_echoes(k, *stay, stay == earlier ? begun - ended : begun);
        if (earlier && earlier != stay) note_echoes(k, *earlier, ended);
    }
}

double March::next_jump(double time) {
    const double fuzz = time_fuzz(problem_.span.periodic ? problem_.end() : time);
    while (!echoes_.empty() && echoes_.top() <= time + fuzz) echoes_.pop();
    const double next =
        std::min({problem_.next_jump(time), echoes_.empty() ? infinity : echoes_.top(),
                  windows_ ? windows_->next_jump(time) : infinity});
    return next < problem_.end() - time_fuzz(problem_.end()) ? next : problem_.end();
}

/// A guess at the first step after a restart, from how fast probability has begun to move.
double March::opening_width(double jump) const {
    const double now = equations_.nodes().now();
    double speed = 0;
    for (std::size_t k = 0; k < problem_.streams.size(); ++k) {
        const Signals& begun = equations_.nodes().newest()[k];
        const double count = equations_.scale(k).count(begun);
        speed = std::max(
            speed,
            std::abs(begun.admissions - begun.leaving) / std::min(count, 2 * std::sqrt(count)) +
                std::abs(begun.offered - before_[k].offered) * begun.blocked * (1 - begun.blocked));
    }
    const double widest = std::min(tuning::opening_share_of_stay * shortest_stay_,
                                   tuning::opening_share_of_gap * (jump - now));
    const double change = tuning::aimed_error * accuracy_ * focus_.slack(now, now + widest) /
                          tuning::first_step_error_share;
    return speed * widest > change ? change / speed : widest;
}

/// A formula lands on its outputs, in place of interpolating them.
double March::next_stop(double jump) const {
    if (setup_.has_memory()) return jump;
    const double now = equations_.nodes().now();
    const auto output =
        std::upper_bound(problem_.times.begin(), problem_.times.end(), now + time_fuzz(now));
    return output != problem_.times.end() && *output < jump - time_fuzz(jump) ? *output : jump;
}

void March::step_towards(double stop, Recorder& recorder) {
    const Nodes& nodes = equations_.nodes();
    const double now = nodes.now(), left = stop - now;
    // Implicit steps stay stable, so the narrowest is simply taken.
    const double narrowest = std::max(
        tuning::narrowest_in_roundings * time_fuzz(problem_.span.periodic ? problem_.end() : now),
        tuning::narrowest_share_of_stay * shortest_stay_);
    for (;;) {
        budget_.check(equations_.effort() - charged_, start_, now);
        const double width = std::max(control_.width(), narrowest);
        const double time =
            left <= tuning::landing_stretch * width ? stop : now + std::min(width, left / 2);
        const StepFormula formula(time, nodes.times(), nodes.known(),
                                  width == narrowest ? 1 : control_.order());
        const double error = equations_.attempt(formula) / focus_.slack(now, time);
        if (error <= 1 || (width == narrowest && std::isfinite(error))) {
            equations_.accept(formula);
            recorder.record_step(equations_, formula);
            return control_.accept(formula, error);
        }
        if (width == narrowest)
            throw ConvergenceError("the equations could not be solved at time " + text(now) +
                                   ", however short the step; try another method, or simulate");
        control_.reject(formula, error);
    }
}

void March::run(Recorder& recorder) {
    const Nodes& nodes = equations_.nodes();
    recorder.begin_pass(start_);
    for (restart(start_); nodes.now() < problem_.end(); restart(nodes.now())) {
        const double jump = next_jump(nodes.now());
        control_.restart(opening_width(jump));
        while (nodes.now() < jump) {
            step_towards(next_stop(jump), recorder);
            pacer_.tick(problem_.span.periodic ? 0 : nodes.now() / problem_.end(), 0);
        }
    }
    recorder.end_pass(equations_);
    budget_.charge(equations_.effort() - charged_);
    charged_ = equations_.effort();
}

double March::rewind() {
    decltype(echoes_) shifted;
    for (; !echoes_.empty(); echoes_.pop()) shifted.push(echoes_.top() - problem_.end());
    echoes_.swap(shifted);
    return equations_.rewind(std::exchange(start_, 0) == 0);
}

}  // namespace lossq::detail
