// The passes by which the tagged chain solves one step, whose rates depend on its own result.
#include <algorithm>
#include <cmath>
#include <utility>

#include "support/numbers.hpp"
#include "tagged/tagged_chain.hpp"
#include "tagged/tuning.hpp"

namespace lossq::detail {

/// How far the new rates would move the state, as a probability: over the step, or until it
/// settles. A smooth change shifts it against its spread, and a rough one ripples it.
double TaggedChain::movement(const StateWindow::Planes& state) const {
    double shift = 0, ripple = 0, flow_before = 0, pace = 0, mean = 0, squares = 0;
    for (std::size_t i = 0; i < state.size; ++i) {
        const double chance = std::abs(state[0][i]), place = static_cast<double>(i);
        const double flow =
            chance * (new_rates_.down[i] - rates_.down[i] - new_rates_.up[i] + rates_.up[i]);
        shift += std::abs(flow), ripple += std::abs(flow - std::exchange(flow_before, flow));
        pace += chance * (rates_.down[i] + rates_.up[i]) / 2, mean += chance * place,
            squares += chance * square(place);
    }
    const double spread = std::sqrt(1 + std::max(0.0, squares - square(mean))),
                 alpha = formula_->alpha;
    double largest = std::max(shift / (alpha * spread + pace / spread), ripple / (alpha + pace));
    // Who starts next can swing from step to step, however little the state moves.
    for (std::size_t w = 0; pool_.has_mixed_line() && w < pool_.waiting.size(); ++w) {
        const std::size_t c = pool_.waiting[w];
        double swing = 0;
        for (std::size_t i = rates_.full; i < state.size; ++i)
            swing += state[0][i] * (new_rates_.starting(c, i) - rates_.starting(c, i));
        largest = std::max(
            largest,
            std::abs(swing) / (entries_[c] + (flows_[c].carried + 1) / pool_.classes[c].stay.mean));
    }
    return largest;
}

/// Finds `new_rates_` from an estimate of the step's end.
void TaggedChain::find_rates(const StateWindow::Planes& estimate, const Flow* flows) {
    scale_exits(flows, formula_->alpha, window_.past_planes());
    new_rates_.read(pool_, staffed_, estimate, exits_);
    new_rates_.derive(pool_, staffed_, estimate, flows);
    cost_ += 200 + 10.0 * static_cast<double>(estimate.size * pool_.planes());
}

/// From the trial and the rates that it was solved with, or else by prediction.
void TaggedChain::guess_levels() {
    for (std::size_t level = 0; level < capacities_.size(); ++level) {
        TaggedRates::Level& guess = new_rates_.levels[level];
        if (level < priorities_.size())
            guess.heads_per_waiting = priorities_[level].heads_per_waiting();
        guess.capacity = std::max(0.0, capacities_[level].weigh(formula_->predictor));
        if (!has_trial_ || !pool_.has_ageing_patience) continue;
        const TaggedRates::Pace pace =
            rates_.pace(pool_, level, static_cast<double>(staffed_.servers), window_.trial());
        const double lag = tagged::lag_of_ages * pace.wait;
        guess.capacity =
            std::max(0.0, (lag * capacities_[level].weigh(formula_->past) + pace.capacity) /
                              (lag * formula_->alpha + 1));
    }
}

/// Over steps far longer than a stay, the rates that a solve implies overshoot those that it had,
/// the more so the more variable the stays. So the next are damped, and extrapolated from the last
/// few.
void TaggedChain::extrapolate(bool is_first, double stiffness, const Flow* flows) {
    const StateWindow::Planes state = window_.trial_planes();
    if (is_first) anderson_.restart(), sizes_.clear();
    unknowns_.clear(), image_.clear();
    rates_.each_unknown(pool_, state[0], [&](double value, double size) {
        unknowns_.push_back(value);
        if (is_first) sizes_.push_back(size);
    });
    const double damping = 1 / (1 + stiffness * std::max(0.0, pool_.scv - 1) / 2);
    new_rates_.each_unknown(pool_, state[0], [&](double value, double) {
        image_.push_back(damping * value + (1 - damping) * unknowns_[image_.size()]);
    });
    anderson_.advance(unknowns_, image_, sizes_);
    new_rates_.each_unknown(
        pool_, state[0],
        [next = unknowns_.begin()](double& value, double) mutable { value = *next++; });
    new_rates_.derive(pool_, staffed_, state, flows);
}

/// A pass solves the step at the rates of the last estimate. What passes leave unsettled is noise
/// to the march, which over long steps would not shrink with their width.
bool TaggedChain::solve(Flow* flows) {
    const double stiffness = pool_.usual_hazard / (pool_.usual_hazard + formula_->alpha);
    const double allowed =
        accuracy_ * (tagged::settled_accuracies * square(1 - stiffness) + tagged::stiff_accuracies);
    cost_ = 0;
    if (!has_trial_) guess_levels();
    find_rates(has_trial_ ? window_.trial_planes() : window_.predicted_planes(), flows);
    for (int pass = 0, compared = 0, widenings = 0; pass < tagged::most_passes; ++pass) {
        if (!has_trial_ || rates_.size != window_.size()) {
            pass = compared = 0;
        } else if (movement(window_.trial_planes()) <= allowed) {
            // Rates from before the solve would pass the predictor's errors on to the next.
            report(new_rates_, window_.trial_planes(), true, flows);
            return true;
        } else if (const int plain = stiffness > tagged::least_stiffness ? 0 : tagged::plain_passes;
                   pass > 0 && compared++ >= plain) {
            extrapolate(compared == plain + 1, stiffness, flows);
        }
        std::swap(rates_, new_rates_);
        step_.solve(pool_, staffed_, rates_, exits_, formula_->alpha, window_.past_planes(),
                    window_.trial_planes());
        for (PriorityLine& line : priorities_)
            line.solve(rates_, window_.trial_planes(), exits_, formula_->alpha);
        if (pool_.has_phases()) report(rates_, window_.trial_planes(), true, flows);
        has_trial_ = true;
        guess_levels();
        if (window_.widen_for_trial(most_present()) && ++widenings > tagged::most_widenings)
            return false;
        find_rates(window_.trial_planes(), flows);
    }
    return false;
}

}  // namespace lossq::detail
