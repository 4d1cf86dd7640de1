#include "transient/march.hpp"

#include <algorithm>
#include <cmath>

#include "support/checks.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

double shortest_stay(const Problem& problem) {
    double shortest = problem.end();
    for (const Problem::Stream& stream : problem.streams)
        shortest = std::min(shortest, stream.stay->mean);
    return shortest;
}

}  // namespace

March::March(const Problem& problem, const Setup& setup, const Curve* windows, double accuracy,
             Pacer& pacer)
    : problem_(problem),
      setup_(setup),
      windows_(windows),
      accuracy_(accuracy),
      pacer_(pacer),
      system_(problem, setup, accuracy, pacer),
      control_(accuracy * shortest_stay(problem)),
      shortest_stay_(shortest_stay(problem)),
      admissions_before_(problem.streams.size()) {
    for (std::size_t k = 0; setup.has_memory() && k < problem.streams.size(); ++k) {
        for (const double time : setup.cohort(k).jumps()) echoes_.push(time);
        admissions_before_[k] = setup.cohort(k).implied_rate();
    }
}

void March::restart(double time) {
    system_.restart(time);
    control_.restart();
    for (std::size_t k = 0; setup_.has_memory() && k < problem_.streams.size(); ++k) {
        const Signals& now = system_.nodes().newest()[k];
        const double jump = std::abs(now.admissions - admissions_before_[k]);
        for (const Atom& stay : setup_.kernel(k).echoes())
            if (stay.weight * jump > std::sqrt(accuracy_) * system_.throughput(k, now))
                echoes_.push(time + stay.value);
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

void March::step_towards(double stop, Recorder& recorder) {
    const Nodes& nodes = system_.nodes();
    const double now = nodes.now(), left = stop - now;
    // Below this, time itself is too coarse; implicit steps stay stable, so one is simply taken.
    const double narrowest = std::max(20 * time_fuzz(problem_.span.periodic ? problem_.end() : now),
                                      1e-14 * shortest_stay_);
    while (system_.effort() < std::min(effort_allowed_, effort_limit_)) {
        const double width = std::max(control_.width(), narrowest);
        const double time = left <= 1.1 * width ? stop : now + std::min(width, left / 2);
        const StepFormula formula(time, nodes.times(), nodes.known(),
                                  width == narrowest ? 1 : control_.order(nodes.known()));
        const double error = system_.attempt(formula);
        if (error <= 1 || (width == narrowest && std::isfinite(error))) {
            system_.accept(formula);
            recorder.record_step(system_, formula);
            control_.accept(formula, error);
            return;
        }
        if (width == narrowest)
            throw ConvergenceError("the equations could not be solved at time " + text(now) +
                                   ", however short the step; try another method, or simulate");
        control_.reject(formula, error);
    }
    throw ConvergenceError("the tolerance needs too many inner steps, having reached only time " +
                           text(now) +
                           "; very regular stays in a deeply overloaded station are the usual "
                           "cause, so loosen the tolerance, shorten the horizon, or simulate");
}

void March::run(Recorder& recorder) {
    const std::vector<double>& outputs = problem_.times;
    // Far more than any ordinary model needs; it turns a hopeless one into an error, not a hang.
    const auto streams = static_cast<double>(problem_.streams.size());
    effort_allowed_ = (problem_.span.periodic ? 4 : 1) *
                      (1e10 + streams * (1e8 + 3e4 * static_cast<double>(outputs.size()) +
                                         1e6 * problem_.jump_count()));
    recorder.begin_pass();
    const Nodes& nodes = system_.nodes();
    restart(0);
    for (auto output = outputs.begin(); nodes.now() < problem_.end();) {
        const double jump = next_jump(nodes.now());
        while (nodes.now() < jump) {
            // `psa` is a formula, so it lands on its outputs in place of interpolating them.
            const double passed = nodes.now() + time_fuzz(nodes.now());
            while (!setup_.has_memory() && *output <= passed && *output < jump) ++output;
            const bool lands = !setup_.has_memory() && *output < jump - time_fuzz(jump);
            const double stop = lands ? *output : jump;
            step_towards(stop, recorder);
            pacer_.tick(problem_.span.periodic ? 0 : nodes.now() / problem_.end(), 0);
        }
        for (std::size_t k = 0; k < admissions_before_.size(); ++k)
            admissions_before_[k] = nodes.newest()[k].admissions;
        restart(jump);
    }
    recorder.end_pass(system_);
}

void March::rewind() {
    system_.rewind();
    decltype(echoes_) shifted;
    for (; !echoes_.empty(); echoes_.pop()) shifted.push(echoes_.top() - problem_.end());
    echoes_.swap(shifted);
}

}  // namespace lossq::detail
