#include "transient/step_error.hpp"

#include <algorithm>
#include <cmath>

#include "transient/tuning.hpp"

namespace lossq::detail {
namespace {

const Signals& solved(const TrialStep& step) { return step.nodes.trial()[step.stream]; }

double weigh(const TrialStep& step, double Signals::* signal, const NodeWeights& weights) {
    return weights[0] * solved(step).*signal +
           step.nodes.weigh_before_trial(step.stream, signal, weights);
}

/// How far the counts and the blocking are from their prediction.
double surprise_in_state(const TrialStep& step) {
    const Signals &now = solved(step), &predicted = step.predicted;
    return std::max(std::abs(now.blocked - predicted.blocked),
                    std::max(std::abs(now.present - predicted.present),
                             std::abs(now.carried - predicted.carried)) /
                        step.scale.count(now));
}

/// The same for the rates. Where departures are counted, their rate's roughness is no error.
double surprise_in_rates(const TrialStep& step) {
    const Signals &now = solved(step), &predicted = step.predicted;
    const bool is_counted = step.history && step.history->counts_departures();
    return std::max(std::abs(now.admissions - predicted.admissions),
                    is_counted ? 0 : std::abs(now.leaving - predicted.leaving));
}

/// Stays that end together can leave between the nodes, unseen by the closure. The history counts
/// them all the same, so a new gap between the two betrays them. Blocking feels single customers.
double unseen_departures(const TrialStep& step, double accuracy) {
    if (!step.history || !step.history->keeps_bursts() || step.traits.admits_all) return 0;
    const Signals &now = solved(step), &predicted = step.predicted;
    const double count = step.scale.count(now);
    const double unseen = (now.carried - now.present) - (predicted.carried - predicted.present);
    const double noise = tuning::unseen_roundings * step.history->noise() / step.scale.turnover +
                         tuning::unseen_accuracies * accuracy * count;
    return (std::abs(unseen) - noise) * (now.blocked + 1 / std::sqrt(count + 1));
}

/// Kinks in the count of departures can cancel at the end of a step, and leave its middle wrong.
/// They seldom cancel in the count and in its rate at once.
double hidden_kinks(const TrialStep& step) {
    if (!step.history) return 0;
    return tuning::kink_weight * std::abs(step.history->roughness(solved(step).admissions)) *
           step.formula.width / step.scale.count(solved(step));
}

/// A burst can fall between the nodes, but not hide from the integral of the arrival rate.
double missed_arrivals(const TrialStep& step) {
    return std::abs(step.mean_external - weigh(step, &Signals::external, step.formula.average));
}

/// The history keeps a parabola, which the step's own polynomial may outdo.
double unresolved_admissions(const TrialStep& step) {
    const Parabola cell =
        trial_cell(step.nodes, step.stream, step.formula, solved(step).admissions);
    return std::abs(weigh(step, &Signals::admissions, step.formula.gauss_points[0]) -
                    cell.at(gauss_positions[0]));
}

}  // namespace

double step_error(const TrialStep& step, double accuracy) {
    const Signals& now = solved(step);
    // Over a very short step, an error in a rate moves too few customers to matter.
    const double rate = step.scale.throughput(now) +
                        tuning::moved_share * step.scale.count(now) / step.formula.width;
    const double per_rate = tuning::rate_error_weight / rate;
    const double surprise = std::max({surprise_in_state(step), surprise_in_rates(step) * per_rate,
                                      unseen_departures(step, accuracy)});
    return std::max({surprise * step.formula.error_factor, hidden_kinks(step),
                     missed_arrivals(step) / (rate + now.offered),
                     unresolved_admissions(step) * per_rate});
}

}  // namespace lossq::detail
