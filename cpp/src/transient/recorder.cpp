#include "transient/recorder.hpp"

#include <algorithm>
#include <cmath>

#include "model/lines.hpp"
#include "transient/tallies.hpp"

namespace lossq::detail {

Recorder::Recorder(const Problem& problem, const Watch& watch, bool is_draft)
    : problem_(problem),
      watch_(watch),
      is_draft_(is_draft),
      record_{problem.blank_result()},
      flows_(problem.streams.size()),
      leaving_(problem.streams.size()) {
    const auto windows = watch.windows ? static_cast<std::size_t>(watch.windows->maximum()) + 1 : 1;
    record_.tallies.resize(windows * problem.streams.size());
}

void Recorder::begin_pass(double start) {
    std::fill(record_.tallies.begin(), record_.tallies.end(), Tally{});
    record_.trace = {};
    for (auto* sums : {&present_time_, &miscount_, &most_present_})
        sums->assign(flows_.size(), 0.0);
    output_ = static_cast<std::size_t>(
        std::lower_bound(problem_.times.begin(), problem_.times.end(), start) -
        problem_.times.begin());
}

Tally* Recorder::tallies_at(double time) {
    const auto window = watch_.windows ? static_cast<std::size_t>(watch_.windows->at(time)) : 0;
    return &record_.tallies[window * flows_.size()];
}

void Recorder::record_step(const Equations& equations, const StepFormula& formula) {
    const double begin = equations.nodes().times()[1];
    window_ = tallies_at(begin);
    // An output at the very end waits for the next step, and so sees any jump there.
    const double end = formula.time - time_fuzz(formula.time);
    tally_step(equations, formula, window_, present_time_);
    while (problem_.times[output_] < end)
        record_output(equations, formula.interpolant.at(std::max(begin, problem_.times[output_])),
                      formula.order + 1);
    if (watch_.keeps_trace) trace_step(equations, formula, record_.trace);
}

void Recorder::record_output(const Equations& equations, const NodeWeights& weights,
                             std::size_t count) {
    for (const Group& group : equations.groups()) {
        read_flows(equations, group, weights);
        if (!is_draft_) group.closure->polish(flows_.data());
        if (!is_draft_ && watch_.observer) show_shapes(group, weights, count);
        write_flows(equations, group);
    }
    ++output_;
}

void Recorder::read_flows(const Equations& equations, const Group& group,
                          const NodeWeights& weights) {
    // The weights sum to 1 only within rounding, and a closed pool must block exactly everyone.
    constexpr double all_but_rounding = 1 - 1e-14;
    for (std::size_t i = 0; i < group.streams.size(); ++i) {
        const Signals signals = equations.nodes().weigh(group.streams[i], weights);
        Flow& flow = flows_[i];
        flow.present = std::max(0.0, signals.present);
        flow.carried = std::max(0.0, signals.carried);
        flow.blocked = signals.blocked > all_but_rounding ? 1 : std::max(0.0, signals.blocked);
        flow.offered = equations.external(group.streams[i], problem_.times[output_]) +
                       std::max(0.0, signals.offered - signals.external);
        flow.mean_stay = equations.mean_stay(group.streams[i]);
        leaving_[i] = std::max(0.0, signals.leaving);
    }
}

void Recorder::show_shapes(const Group& group, const NodeWeights& weights, std::size_t count) {
    for (std::size_t i = 0; i < group.pools.size(); ++i) {
        group.closure->shape(i, flows_.data(), weights, count, shape_);
        watch_.observer({output_, group.pools[i], shape_.first, shape_.probability.data(),
                         shape_.probability.size()});
    }
}

void Recorder::write_flows(const Equations& equations, const Group& group) {
    Result& result = record_.result;
    for (std::size_t i = 0; i < group.streams.size(); ++i) {
        const std::size_t k = group.streams[i], cell = output_ * result.columns + k;
        const Flow& flow = flows_[i];
        const Traits& traits = equations.traits(k);
        result.arrival_rate[cell] = flow.offered;
        result.blocking[cell] = flow.blocked;
        result.present[cell] = flow.carried;
        // Where all enter the history, only the carried share really leaves.
        result.departure_rate[cell] = leaving_[i] * (traits.admits_all ? 1 - flow.blocked : 1);
        if (traits.carries_all)
            miscount_[k] = std::max(miscount_[k], std::abs(flow.carried - flow.present));
        most_present_[k] = std::max(most_present_[k], flow.carried);
        window_[k].raise_peak(flow.blocked, problem_.times[output_]);
    }
}

void Recorder::end_pass(const Equations& equations) {
    window_ = tallies_at(problem_.end());
    while (output_ < problem_.times.size()) record_output(equations, {1}, 1);
    for (const Group& group : equations.groups()) group.closure->record_line(record_.result);
    total_tallies(record_);
    problem_.complete(record_.result, present_time_);
}

void Recorder::record_waits(const Equations& equations, double accuracy, Pacer& pacer) {
    if (!problem_.has_lines) return;
    for (const Group& group : equations.groups())
        group.closure->record_waits(watch_.windows, accuracy, pacer, record_);
    total_waits(record_);
    problem_.complete(record_.result, present_time_);
}

double Recorder::miscount() const {
    double largest = 0;
    for (std::size_t k = 0; k < miscount_.size(); ++k)
        largest = std::max(largest, miscount_[k] / (most_present_[k] + 1));
    return largest;
}

}  // namespace lossq::detail
