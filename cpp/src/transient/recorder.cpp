#include "transient/recorder.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"

namespace lossq::detail {

Recorder::Recorder(const Problem& problem, const Watch& watch)
    : problem_(problem),
      watch_(watch),
      record_{problem.blank_result(), {}},
      flows_(problem.streams.size()),
      signals_(problem.streams.size()) {
    const auto windows = watch.windows ? static_cast<std::size_t>(watch.windows->maximum()) + 1 : 1;
    record_.tallies.resize(windows * problem.streams.size());
}

void Recorder::begin_pass() {
    earlier_tallies_ = record_.tallies;
    std::fill(record_.tallies.begin(), record_.tallies.end(), Tally{});
    for (auto* sums : {&present_time_, &busy_change_, &busy_peak_})
        sums->assign(flows_.size(), 0.0);
    next_output_ = 0;
    ++passes_;
    change_ = 0;
}

Tally* Recorder::tallies_at(double time) {
    const auto window = watch_.windows ? static_cast<std::size_t>(watch_.windows->at(time)) : 0;
    return &record_.tallies[window * flows_.size()];
}

void Recorder::tally_step(const System& system, const StepFormula& formula) {
    const Nodes& nodes = system.nodes();
    for (std::size_t k = 0; k < flows_.size(); ++k) {
        double offered = 0, lost = 0, carried = 0;
        double inside[3] = {};
        for (std::size_t node = 0; node <= formula.order; ++node) {
            const Signals& signals = nodes.at(node, k);
            offered += formula.average[node] * signals.offered;
            lost += formula.average[node] * signals.offered * signals.blocked;
            carried += formula.average[node] * signals.carried;
            for (std::size_t point = 0; point < 3; ++point)
                inside[point] += formula.gauss_points[point][node] * signals.blocked;
        }
        const double arrived = std::max(0.0, system.average_offered(k)) * formula.width;
        Tally& tally = window_[k];
        tally.offered += arrived;
        tally.lost += arrived * std::clamp(share(lost, offered), 0.0, 1.0);
        tally.peak =
            std::min(1.0, std::max({tally.peak, nodes.at(0, k).blocked, nodes.at(1, k).blocked,
                                    inside[0], inside[1], inside[2]}));
        present_time_[k] += carried * formula.width;
        tally.external +=
            problem_.streams[k].arrivals->average(nodes.times()[1], formula.time) * formula.width;
    }
}

void Recorder::record_step(System& system, const StepFormula& formula) {
    const double begin = system.nodes().times()[1];
    window_ = tallies_at(begin);
    tally_step(system, formula);
    // An output at the very end waits for the next step, and so sees any jump there.
    const double end = formula.time - time_fuzz(formula.time);
    while (problem_.times[next_output_] < end)
        record_output(system, formula.interpolant.at(std::max(begin, problem_.times[next_output_])),
                      formula.order + 1);
}

void Recorder::record_output(System& system, const NodeWeights& weights, std::size_t count) {
    const std::size_t columns = flows_.size(), index = next_output_++, row = index * columns;
    Result& result = record_.result;
    for (const Group& group : system.groups()) {
        for (std::size_t i = 0; i < group.streams.size(); ++i) {
            const std::size_t k = group.streams[i];
            const Signals& signals = signals_[i] = system.nodes().weigh(k, weights);
            const Problem::Stream& stream = problem_.streams[k];
            flows_[i].present = std::max(0.0, signals.present);
            // The weights sum to 1 only within rounding, and a closed pool must block exactly
            // everyone.
            flows_[i].blocked = signals.blocked > 1 - 1e-14 ? 1 : std::max(0.0, signals.blocked);
            flows_[i].carried = std::max(0.0, signals.carried);
            flows_[i].offered =
                stream.arrivals->at(problem_.times[index]) +
                (stream.is_fed() ? std::max(0.0, signals.offered - signals.external) : 0);
        }
        if (!is_draft_) group.closure->polish(flows_.data());
        for (std::size_t i = 0; !is_draft_ && watch_.observer && i < group.pools.size(); ++i) {
            group.closure->shape(i, flows_.data(), weights, count, shape_);
            watch_.observer({index, group.pools[i], shape_.first, shape_.probability.data(),
                             shape_.probability.size()});
        }
        for (std::size_t i = 0; i < group.streams.size(); ++i) {
            const std::size_t k = group.streams[i];
            const Flow& flow = flows_[i];
            change_ = std::max(change_, std::abs(flow.blocked - result.blocking[row + k]));
            busy_change_[k] =
                std::max(busy_change_[k], std::abs(flow.carried - result.present[row + k]));
            if (system.traits(k).carries_all)
                busy_change_[k] =
                    std::max(busy_change_[k], std::abs(flow.carried - flow.present) / 4);
            busy_peak_[k] = std::max(busy_peak_[k], flow.carried);
            window_[k].peak = std::max(window_[k].peak, flow.blocked);
            result.arrival_rate[row + k] = flow.offered;
            result.blocking[row + k] = flow.blocked;
            result.present[row + k] = flow.carried;
            result.departure_rate[row + k] = std::max(0.0, signals_[i].leaving) *
                                             (system.traits(k).admits_all ? 1 - flow.blocked : 1);
        }
    }
}

void Recorder::end_pass(System& system) {
    window_ = tallies_at(problem_.end());
    while (next_output_ < problem_.times.size()) record_output(system, {1}, 1);

    Result& result = record_.result;
    const std::size_t columns = flows_.size();
    for (std::size_t k = 0; k < columns; ++k) {
        change_ = std::max(change_, busy_change_[k] / (busy_peak_[k] + 1));
        result.offered[k] = result.lost[k] = result.peak_blocking[k] = 0;
    }
    for (std::size_t i = 0; i < record_.tallies.size(); ++i) {
        const Tally &tally = record_.tallies[i], &earlier = earlier_tallies_[i];
        result.peak_blocking[i % columns] = std::max(result.peak_blocking[i % columns], tally.peak);
        result.offered[i % columns] += tally.offered;
        result.lost[i % columns] += tally.lost;
        // What happens between the outputs counts too, wherever enough arrive to tell.
        change_ = std::max(change_, std::abs(share(tally.lost, tally.offered) -
                                             share(earlier.lost, earlier.offered)) *
                                        std::min(1.0, 1e3 * tally.offered));
    }
    problem_.complete(result, present_time_);
}

}  // namespace lossq::detail
