#include "tagged/tagged_chain.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "support/limits.hpp"
#include "support/numbers.hpp"
#include "tagged/exit_scale.hpp"
#include "tagged/tuning.hpp"
#include "tagged/waits/wait_curves.hpp"

namespace lossq::detail {
namespace {

// An excess of this many accuracies is gone.
constexpr double spent_excess = 1e-3;
// How closely the phases follow the hazard of the history.
constexpr double hazard_accuracies = 1e-3;

double total_of(const double* values, std::size_t size) {
    return std::accumulate(values, values + size, 0.0);
}

}  // namespace

TaggedChain::TaggedChain(const Problem& problem, std::size_t pool, CoxianFits& fits,
                         double accuracy)
    : pool_(problem, pool, fits, accuracy),
      accuracy_(accuracy),
      window_(1, accuracy, pool_.planes()),
      log_(pool_, accuracy),
      flows_(pool_.classes.size()),
      exits_(pool_.phases),
      scales_(flows_.size(), 1.0),
      entries_(flows_.size()),
      unreported_(flows_.size()),
      trial_unreported_(flows_.size()) {
    std::vector<Start> starts;
    for (const TaggedPool::Class& own : pool_.classes) {
        const Problem::Stream& stream = problem.streams[own.stream];
        const std::vector<double>& elapsed = stream.initial.elapsed;
        starts.push_back({static_cast<double>(stream.initial.count),
                          elapsed.empty() ? own.stay.equilibrium() : own.stay.after(elapsed),
                          static_cast<double>(stream.initially_waiting)});
    }
    place(starts, static_cast<std::int64_t>(pool_.servers.at(0)));
}

void TaggedChain::place(const std::vector<Start>& starts, std::int64_t servers) {
    double serving = 0, waiting = 0;
    for (const Start& start : starts) serving += start.serving, waiting += start.waiting;
    const BusyDistribution all{std::llround(serving + waiting), {1.0}};
    window_.assign(&all, 1);
    const StateWindow::Planes state = window_.newest_planes();
    for (std::size_t c = 0; c < starts.size(); ++c) {
        for (std::size_t a = 0; a < starts[c].phases.size(); ++a)
            *state[pool_.phase_plane(pool_.classes[c].first_phase + a)] =
                starts[c].serving * starts[c].phases[a];
        if (pool_.has_mixed_line()) *state[pool_.line_plane(c)] = starts[c].waiting;
    }
    const double capacity = static_cast<double>(servers) * pool_.usual_hazard;
    capacities_.assign(pool_.levels.size(), NodeValues(capacity));
    std::vector<double> phases;
    for (std::size_t a = 0; a < pool_.phases; ++a) phases.push_back(*state[pool_.phase_plane(a)]);
    priorities_.clear();
    for (double ahead = 0; priorities_.size() + 1 < pool_.levels.size();) {
        for (const std::size_t c : pool_.levels[priorities_.size()]) ahead += starts[c].waiting;
        priorities_.emplace_back(pool_, priorities_.size(), ahead, phases, accuracy_);
    }
    rates_.levels = new_rates_.levels =
        std::vector(pool_.levels.size(), TaggedRates::Level{capacity});
    const std::int64_t most_busy = std::max<std::int64_t>(servers, std::llround(serving));
    staffed_ = {servers, most_busy, pool_.may_overfill && most_busy > servers};
    if (staffed_.is_overfull)
        *state[pool_.excess_plane()] = static_cast<double>(most_busy - servers);
}

/// Implicit steps that grow ever longer lead to the stationary state. Where rates or servers
/// change, a line gets no longer to settle than one period.
void TaggedChain::start_stationary(const std::int64_t* servers, const double* loads) {
    const double load = total_of(loads, flows_.size()),
                 serving = std::round(std::min(load, static_cast<double>(*servers)));
    std::vector<Start> starts;
    std::vector<Flow> flows(flows_.size());
    bool is_steady = pool_.servers.is_constant();
    for (std::size_t c = 0; c < flows.size(); ++c) {
        const Coxian& stay = pool_.classes[c].stay;
        starts.push_back({serving * share(loads[c], load), stay.equilibrium(), 0});
        flows[c].offered = flows[c].births = loads[c] / stay.mean;
        flows[c].hazard = 1 / stay.mean, flows[c].lasting = 1;
        is_steady &= pool_.problem.streams[pool_.classes[c].stream].arrivals->is_constant();
    }
    place(starts, *servers);
    const double longest =
        is_steady ? tagged::stays_to_steady / pool_.usual_hazard : pool_.problem.end();
    const NodeWeights node_times{};
    int failures = 0;
    for (double width = 1 / pool_.usual_hazard;
         width < longest * tagged::steady_step_growth && failures < tagged::most_failures;
         width *= tagged::steady_step_growth) {
        const StepFormula formula(width, node_times.data(), 1, 1);
        prepare(formula);
        if (!solve(flows.data())) {
            ++failures, width /= square(tagged::steady_step_growth);
            continue;
        }
        const bool has_settled =
            width * pool_.usual_hazard >= 1 && deviation() < tagged::settled_accuracies * accuracy_;
        advance();
        if (has_settled) break;
    }
}

std::int64_t TaggedChain::most_present() const {
    return staffed_.most_busy +
           static_cast<std::int64_t>(std::min(pool_.largest_room, limits::formula_servers));
}

/// New servers go at once to those in line, by priority. Those in service when servers drop become
/// the excess.
void TaggedChain::change_servers(std::int64_t servers, const Flow* flows) {
    const StateWindow::Planes state = window_.newest_planes();
    rates_.read(pool_, staffed_, state, exits_), rates_.derive(pool_, staffed_, state, flows);
    double excess = 0, waiting = 0, freed = 0;
    for (std::size_t i = 0; pool_.may_overfill && i < state.size; ++i) {
        const double chance = state[0][i], line = rates_.line[i],
                     free = static_cast<double>(servers) - rates_.busy[i];
        excess += state[pool_.excess_plane()][i] = std::max(0.0, -free) * chance;
        waiting += std::abs(chance) * line, freed += std::abs(chance) * line * free;
        const double starting = std::min(line, free);
        if (starting <= 0) continue;
        double ahead = 0, started = 0;
        for (const TaggedPool::Level& level : pool_.levels) {
            double own = 0;
            for (const std::size_t c : level) own += rates_.classes[c].share[i];
            ahead += line * own;
            const double through = ahead * share_served(ahead, line, starting),
                         taken = through - std::exchange(started, through);
            for (const std::size_t c : level) {
                const double count = chance * taken * rates_.classes[c].share[i] / own;
                state[pool_.phase_plane(pool_.classes[c].first_phase)][i] += count;
                if (pool_.has_mixed_line()) state[pool_.line_plane(c)][i] -= count;
                unreported_[c].shift(count);
            }
        }
    }
    for (PriorityLine& line : priorities_) line.shorten(share(freed, waiting));
    const std::int64_t most_busy =
        std::max(servers, staffed_.is_overfull ? staffed_.most_busy : staffed_.servers);
    staffed_ = {servers, most_busy, most_busy > servers && excess > 0};
}

double TaggedChain::unreported(std::size_t c, bool is_trial) const {
    if (!is_trial) return unreported_[c].newest();
    return unreported_[c].weigh(formula_->past) /
           (formula_->alpha + 1 / (tagged::report_lag * pool_.classes[c].stay.mean));
}

/// Without `alpha`, `past` is the state itself.
void TaggedChain::scale_exits(const Flow* flows, double alpha, const StateWindow::Planes& past) {
    for (std::size_t c = 0; c < flows_.size(); ++c) {
        const TaggedPool::Class& own = pool_.classes[c];
        counts_.clear();
        for (std::size_t a = 0; own.stay.size() > 1 && a < own.stay.size(); ++a)
            counts_.push_back(total_of(past[pool_.phase_plane(own.first_phase + a)], past.size));
        // The history's hazard is not that of those whom it has yet to hear of.
        const double unheard = unreported(c, alpha > 0);
        const PhaseTotals totals{alpha, counts_, entries_[c]};
        double hazard = flows[c].hazard;
        if (unheard > 0)
            hazard += (own_hazard(own.stay, totals, &exits_[own.first_phase]) - hazard) * unheard /
                      (unheard + flows[c].present);
        fit_exits(own.stay, totals, hazard, hazard_accuracies * accuracy_, scales_[c],
                  &exits_[own.first_phase]);
    }
}

void TaggedChain::report(const TaggedRates& found, const StateWindow::Planes& state, bool is_trial,
                         Flow* flows) {
    const double* const chance = state[0];
    const double free = total_of(chance, found.full),
                 total = free + total_of(chance + found.full, state.size - found.full);
    const double busy = std::max(
        0.0, std::inner_product(chance, chance + state.size, found.busy.begin(), 0.0) / total);
    double serving = 0;
    for (std::size_t c = 0; c < flows_.size(); ++c) {
        const TaggedPool::Class& own = pool_.classes[c];
        const TaggedRates::Class& rates = found.classes[c];
        double refused = 0, delayed = 0, starting = 0, giving_up = 0;
        for (std::size_t i = found.full; i < state.size; ++i) {
            refused += chance[i] * (1 - rates.open[i]);
            if (own.room == 0) continue;
            delayed += chance[i] * rates.open[i], starting += chance[i] * found.starting(c, i);
            giving_up += chance[i] * found.line[i] * rates.share[i] * rates.giving_up[i];
        }
        Flow& flow = flows[c];
        flow.admitted = std::clamp(free / total, 0.0, 1.0), flow.overfull = 0;
        flow.blocked = std::clamp(refused / total, 0.0, 1.0),
        flow.delayed = std::clamp(delayed / total, 0.0, 1.0);
        starting = std::max(0.0, starting / total),
        entries_[c] = flow.births * flow.admitted + starting;

        trial_unreported_[c] = unreported(c, is_trial);
        // Stays that take no time are not in the chain, and fare in line as the others do.
        flow.from_line =
            std::max(0.0, starting + trial_unreported_[c] / (tagged::report_lag * own.stay.mean)) /
            flow.lasting;
        flow.giving_up = std::max(0.0, giving_up / total) / flow.lasting +
                         flow.offered * flow.delayed * (1 - own.patience.joining());
        flow.carried = flows_.size() == 1;
        for (std::size_t a = 0; flows_.size() > 1 && a < own.stay.size(); ++a)
            flow.carried += total_of(state[pool_.phase_plane(own.first_phase + a)], state.size);
        serving += flow.carried = std::max(0.0, flow.carried);
    }
    for (std::size_t c = 0; c < flows_.size(); ++c)
        flows[c].carried = busy * share(flows[c].carried, serving);
    std::copy_n(flows, flows_.size(), flows_.begin());
}

void TaggedChain::observe(const std::int64_t* servers, Flow* flows) {
    const StateWindow::Planes state = window_.newest_planes();
    if (*servers != staffed_.servers) change_servers(*servers, flows);
    scale_exits(flows, 0, state);
    for (std::size_t level = 0; level < priorities_.size(); ++level)
        rates_.levels[level].heads_per_waiting = priorities_[level].heads_per_waiting();
    rates_.read(pool_, staffed_, state, exits_), rates_.derive(pool_, staffed_, state, flows);
    report(rates_, state, false, flows);

    note(state, flows, false);
    follows_jump_ = true, cost_ = 10.0 * static_cast<double>(state.size * pool_.planes());
}

void TaggedChain::prepare(const StepFormula& formula) {
    formula_ = &formula, has_trial_ = false;
    window_.prepare(formula, most_present());
    for (PriorityLine& line : priorities_) line.prepare(formula);
}

double TaggedChain::deviation() const {
    double largest = window_.deviation();
    for (const PriorityLine& line : priorities_) largest = std::max(largest, line.deviation());
    return largest;
}

void TaggedChain::note(const StateWindow::Planes& state, const Flow* flows, bool is_trial) {
    if (!pool_.has_line()) return;
    std::vector<StateWindow::Planes> lines;
    for (PriorityLine& line : priorities_)
        lines.push_back(is_trial ? line.estimate() : line.newest());
    log_.note({staffed_, is_trial ? new_rates_ : rates_, state, lines, exits_}, flows);
}

void TaggedChain::advance() {
    window_.accept();
    for (PriorityLine& line : priorities_) line.accept();
    for (std::size_t c = 0; c < flows_.size(); ++c) unreported_[c].push(trial_unreported_[c]);
    for (std::size_t level = 0; level < capacities_.size(); ++level)
        capacities_[level].push(rates_.levels[level].capacity = new_rates_.levels[level].capacity);
}

void TaggedChain::accept() {
    const StateWindow::Planes state = window_.trial_planes();
    if (pool_.has_line()) {
        // The march begins a pass where it will, and later steps where the last one ended.
        const double begin = formula_->time - formula_->width;
        if (follows_jump_)
            log_.keep(std::abs(begin - now_) <= time_fuzz(formula_->time) ? now_ : begin, 0);
        note(state, flows_.data(), true);
        log_.keep(now_ = formula_->time, formula_->order);
    }
    follows_jump_ = false;

    if (staffed_.is_overfull &&
        std::abs(total_of(state[pool_.excess_plane()], state.size)) < spent_excess * accuracy_)
        staffed_ = {staffed_.servers, staffed_.servers};
    advance();
}

void TaggedChain::shape(std::size_t, const Flow*, const NodeWeights& weights, std::size_t count,
                        BusyDistribution& shape) {
    window_.interpolate(weights, count, shape);
    if (!pool_.has_line() || window_.last() <= staffed_.servers) return;
    std::vector<double> excess(window_.size());
    if (staffed_.is_overfull) window_.combine(weights, count, excess.data(), pool_.excess_plane());
    BusyDistribution busy{std::min(shape.first, staffed_.servers), {}};
    busy.probability.resize(
        static_cast<std::size_t>(std::min(window_.last(), staffed_.most_busy) - busy.first) + 2);
    for (std::size_t i = 0; i < excess.size(); ++i) {
        const std::int64_t present = shape.first + static_cast<std::int64_t>(i),
                           serving = std::min(present, staffed_.servers);
        const double chance = shape.probability[i];
        const double beyond =
            std::clamp(share(excess[i], chance), 0.0,
                       static_cast<double>(std::min(present, staffed_.most_busy) - serving));
        double* const below = &busy.probability[static_cast<std::size_t>(serving - busy.first) +
                                                static_cast<std::size_t>(beyond)];
        below[0] += chance * (1 - std::fmod(beyond, 1)), below[1] += chance * std::fmod(beyond, 1);
    }
    busy.probability.pop_back();
    shape = std::move(busy);
}

void TaggedChain::record_line(Result& result) {
    if (pool_.has_line()) log_.close();
    for (const std::size_t c : pool_.waiting) detail::record_line(pool_, log_, c, result);
}

void TaggedChain::record_waits(const Curve* windows, double accuracy, Pacer& pacer,
                               Record& record) {
    for (const std::size_t c : pool_.waiting)
        detail::record_waits(pool_, log_, c, windows, accuracy, pacer, record);
}

}  // namespace lossq::detail
