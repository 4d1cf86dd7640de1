#include "transient/tallies.hpp"

#include <algorithm>

#include "support/numbers.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {
namespace {

/// The time of `point`, among `points` equal parts of the step just accepted.
double time_in_step(const Nodes& nodes, std::size_t point, std::size_t points) {
    const double begin = nodes.times()[1];
    return point == points ? nodes.now()
                           : begin + (nodes.now() - begin) * static_cast<double>(point) /
                                         static_cast<double>(points);
}

/// Inside a step, blocking passes both of its ends only if it turns there.
void search_peak(const Nodes& nodes, std::size_t k, const StepFormula& formula, Tally& tally) {
    const double first = nodes.at(1, k).blocked, last = nodes.at(0, k).blocked;
    tally.raise_peak(first, nodes.times()[1]);
    if (std::max(first, last) >= tuning::near_peak * tally.peak) {
        const auto blocked = [&](const NodeWeights& weights) {
            return nodes.weigh(k, &Signals::blocked, weights);
        };
        const double early = blocked(formula.gauss_points[0]),
                     late = blocked(formula.gauss_points[2]);
        const bool turns = early > first && late > last;
        for (std::size_t point = 1; turns && point < tuning::peak_points; ++point) {
            const double time = time_in_step(nodes, point, tuning::peak_points);
            tally.raise_peak(blocked(formula.interpolant.at(time)), time);
        }
    }
    tally.raise_peak(last, nodes.now());
}

}  // namespace

void tally_step(const Equations& equations, const StepFormula& formula, Tally* window,
                std::vector<double>& present_time) {
    const Nodes& nodes = equations.nodes();
    for (std::size_t k = 0; k < present_time.size(); ++k) {
        double offered = 0, routed = 0, lost = 0, carried = 0;
        for (std::size_t node = 0; node <= formula.order; ++node) {
            const Signals& signals = nodes.at(node, k);
            const double weight = formula.average[node];
            offered += weight * signals.offered;
            routed += weight * (signals.offered - signals.external);
            lost += weight * signals.offered * signals.blocked;
            carried += weight * signals.carried;
        }
        const double arrived = std::max(0.0, equations.mean_external(k) + routed) * formula.width;
        Tally& tally = window[k];
        tally.external += equations.mean_external(k) * formula.width;
        tally.offered += arrived;
        tally.lost += arrived * std::clamp(share(lost, offered), 0.0, 1.0);
        present_time[k] += carried * formula.width;
        tally.present_time += carried * formula.width;
        search_peak(nodes, k, formula, tally);
    }
}

void trace_step(const Equations& equations, const StepFormula& formula, Trace& trace) {
    const Nodes& nodes = equations.nodes();
    const bool follows_jump = nodes.known() == 2;
    for (std::size_t point = follows_jump ? 0 : 1; point <= tuning::trace_points; ++point) {
        trace.time.push_back(time_in_step(nodes, point, tuning::trace_points));
        const NodeWeights weights = formula.interpolant.at(trace.time.back());
        for (std::size_t k = 0; k < nodes.newest().size(); ++k) {
            trace.blocking.push_back(
                std::clamp(nodes.weigh(k, &Signals::blocked, weights), 0.0, 1.0));
            trace.offered.push_back(std::max(0.0, nodes.weigh(k, &Signals::offered, weights)));
        }
    }
}

void total_tallies(Record& record) {
    Result& result = record.result;
    for (std::size_t k = 0; k < result.columns; ++k) {
        Tally all;
        for (std::size_t i = k; i < record.tallies.size(); i += result.columns) {
            const Tally& tally = record.tallies[i];
            all.offered += tally.offered, all.lost += tally.lost;
            all.raise_peak(tally.peak, tally.peak_time);
        }
        result.offered[k] = all.offered, result.lost[k] = all.lost;
        result.peak_blocking[k] = all.peak, result.peak_time[k] = all.peak_time;
    }
}

}  // namespace lossq::detail
