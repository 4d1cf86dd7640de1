#include "linked/axis_chain.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "kernels/kernels.hpp"
#include "linked/tuning.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {

AxisChain::AxisChain(const Topology& topology, Scope scope, Traffic& traffic, double accuracy)
    : topology_(topology),
      scope_(std::move(scope)),
      traffic_(traffic),
      accuracy_(accuracy),
      unit_(topology.axes[scope_.axes[0]].unit),
      top_(std::numeric_limits<std::int64_t>::max() / 2),
      counts_(scope_.members.size()) {
    std::int64_t busy = 0;
    for (const Scope::Member& member : scope_.members) {
        if (size_index(member.size[0]) == sizes_.size()) sizes_.push_back(member.size[0]);
        reach_ = std::max(reach_, member.size[0]);
        busy += member.size[0] * topology.streams[member.stream].initial;
    }
    for (const std::int64_t size : sizes_) move_for(size, 0);
    for (const Scope::Intake& intake : scope_.intakes) {
        Intake& own = intakes_.emplace_back();
        own.limit = top_;
        own.move = move_for(intake.freed[0], scope_.members[intake.member].size[0]);
        own.closed = &traffic.closed[{intake.request, scope_.axes[0]}];
    }
    StateBlock start;
    start.reset(rows(), {busy, busy});
    start.values[0] = 1;
    for (std::size_t row = 1; row < start.values.size(); ++row)
        start.values[row] =
            static_cast<double>(topology.streams[scope_.members[row - 1].stream].initial);
    start_from(std::move(start));
}

std::size_t AxisChain::size_index(std::int64_t size) const {
    return static_cast<std::size_t>(std::find(sizes_.begin(), sizes_.end(), size) - sizes_.begin());
}

std::size_t AxisChain::move_for(std::int64_t freed, std::int64_t taken) {
    const std::size_t freed_size = size_index(freed);
    for (std::size_t index = 0; index < moves_.size(); ++index)
        if (moves_[index].freed_size == freed_size && moves_[index].length == taken - freed)
            return index;
    moves_.push_back({freed_size, taken - freed, {}});
    return moves_.size() - 1;
}

Range AxisChain::rows() const {
    return {0, counts_.size() > 1 ? static_cast<std::int64_t>(counts_.size()) : 0};
}

std::size_t AxisChain::states_up_to(std::int64_t limit) const {
    return static_cast<std::size_t>(std::clamp(limit, window_.first - 1, window_.last) + 1 -
                                    window_.first);
}

void AxisChain::start_from(StateBlock state) {
    window_ = state.columns;
    state_.trial = std::move(state);
    accept();
}

void AxisChain::start_stationary(const std::vector<double>& probability, const double* loads) {
    StateBlock start;
    const auto last = static_cast<std::int64_t>(probability.size() - 1) / unit_;
    start.reset(rows(), {0, last});
    for (std::int64_t n = 0; n <= last; ++n)
        start.row(0)[n] = probability[static_cast<std::size_t>(n * unit_)];
    for (std::size_t i = 0; counts_.size() > 1 && i < intakes_.size(); ++i) {
        const Scope::Intake& intake = scope_.intakes[i];
        const auto& [stream, size] = scope_.members[intake.member];
        const std::int64_t highest = std::min(last, intakes_[i].limit - intake.freed[0] + size[0]);
        for (std::int64_t n = size[0]; n <= highest; ++n)
            start.row(intake.member + 1)[n] = loads[stream] * start.row(0)[n - size[0]];
    }
    start_from(std::move(start));
}

bool AxisChain::set_servers(std::int64_t servers) {
    if (servers == std::exchange(servers_, servers)) return false;
    top_ = servers / unit_;
    for (std::size_t i = 0; i < intakes_.size(); ++i) {
        const Scope::Intake& intake = scope_.intakes[i];
        const auto& [stream, size] = scope_.members[intake.member];
        const std::int64_t usable = servers - topology_.streams[stream].reserve;
        intakes_[i].limit = usable < 0 ? -1 : usable / unit_ - size[0] + intake.freed[0];
    }
    return true;
}

std::vector<std::int64_t> AxisChain::cuts() const {
    std::vector<std::int64_t> found;
    for (std::size_t i = 0; servers_ >= 0 && i < intakes_.size(); ++i)
        found.push_back(intakes_[i].limit + 1);
    return found;
}

void AxisChain::recall() {
    window_ = occupied_[0];
    state_.recall(rows(), window_);
}

void AxisChain::prepare(const StepFormula& formula) {
    Range held = occupied_[0];
    for (std::size_t node = 1; node < formula.predictor_nodes; ++node)
        held = {std::min(held.first, occupied_[node].first),
                std::max(held.last, occupied_[node].last)};
    const std::int64_t margin = margin_ + 2 * reach_ + static_cast<std::int64_t>(held.size() / 32);
    window_ = {std::max<std::int64_t>(0, held.first - margin),
               std::max(held.last, std::min(top_, held.last + margin))};
    state_.prepare(formula, rows(), window_);
}

bool AxisChain::widen() {
    const double* const p = state_.trial.row(0);
    const std::size_t states = window_.size();
    double edge = 0;
    for (std::size_t i = 0; i < std::min(states, static_cast<std::size_t>(reach_)); ++i)
        edge = std::max({edge, window_.first > 0 ? std::abs(p[i]) : 0,
                         window_.last < top_ ? std::abs(p[states - 1 - i]) : 0});
    if (edge <= linked::crowded * accuracy_) return false;
    margin_ += 2 + static_cast<std::int64_t>(states / 4);
    return true;
}

void AxisChain::accept() {
    const double* const p = state_.trial.row(0);
    const auto is_negligible = [&](std::int64_t n) {
        return std::abs(p[n - window_.first]) < linked::negligible * accuracy_;
    };
    Range held = window_;
    while (held.first < held.last && is_negligible(held.first)) ++held.first;
    while (held.first < held.last && is_negligible(held.last)) --held.last;
    std::copy_backward(occupied_.begin(), occupied_.end() - 1, occupied_.end());
    occupied_[0] = held;
    state_.accept();
    margin_ = margin_ * 3 / 4;
}

void AxisChain::read() {
    const std::size_t states = window_.size();
    probability_.resize(states);
    double total = 0;
    for (std::size_t i = 0; i < states; ++i)
        total += probability_[i] = std::max(0.0, state_.trial.values[i]);
    for (double& value : probability_) value /= total;
    read_mix();
    for (std::size_t m = 0; m < counts_.size(); ++m) {
        counts_[m] = kernels().dot(probability_.data(), mix(m), states);
        const std::size_t stream = scope_.members[m].stream;
        if (topology_.streams[stream].holds[0].axis == scope_.axes[0])
            traffic_.ending[stream] = traffic_.hazard[stream] * counts_[m];
    }
    for (const Intake& intake : intakes_)
        *intake.closed = std::accumulate(probability_.data() + states_up_to(intake.limit),
                                         probability_.data() + states, 0.0);
}

void AxisChain::read_mix() {
    const std::size_t states = window_.size();
    mix_.resize(counts_.size() * states);
    scratch_.assign(states, 0.0);
    for (std::size_t m = 0; m < counts_.size(); ++m) {
        const std::int64_t size = scope_.members[m].size[0];
        const double* const seen = state_.trial.row(counts_.size() > 1 ? m + 1 : 0);
        // Where a state has no probability to tell by, it gets the overall mix.
        const double usual =
            linked::trace * (std::abs(std::accumulate(seen, seen + states, 0.0)) + linked::trace);
        double* const number = &mix_[m * states];
        const std::size_t too_few = states_up_to(size - 1);
        std::fill_n(number, too_few, 0.0);
        for (std::size_t i = too_few; i < states; ++i) {
            number[i] = std::max(0.0, seen[i]) + usual;
            scratch_[i] += static_cast<double>(size) * number[i];
        }
    }
    for (std::size_t i = 0; i < states; ++i)
        scratch_[i] =
            share(static_cast<double>(window_.first) + static_cast<double>(i), scratch_[i]);
    for (std::size_t m = 0; m < counts_.size(); ++m)
        for (std::size_t i = 0; i < states; ++i) mix_[m * states + i] *= scratch_[i];
}

void AxisChain::route(std::size_t index, const std::vector<std::size_t>& cell_of,
                      const Profile& cell_counts) {
    const Scope::Intake& wired = scope_.intakes[index];
    Intake& intake = intakes_[index];
    const std::size_t states = window_.size();
    const auto value_of = [&](const Scope::Outside& outside, std::size_t i) {
        return outside.given[0] ? (*outside.given[0])[cell_of[i]] : *outside.mean;
    };
    std::vector<double>& rate = intake.refused;
    rate.assign(states, wired.external ? *wired.external : 0);
    for (const auto& [member, probability] : wired.endings) {
        const double hazard = probability * traffic_.hazard[scope_.members[member].stream];
        for (std::size_t i = 0; i < states; ++i) rate[i] += hazard * mix(member)[i];
    }
    for (const auto& [earlier, probability] : wired.refusals)
        for (std::size_t i = 0; i < states; ++i)
            rate[i] += probability * intakes_[earlier].refused[i];
    // Those who come back to where they have just left do so in proportion to the count.
    const auto within_cell = [&](std::size_t i) {
        const auto count = static_cast<double>(window_.first) + static_cast<double>(i);
        return wired.freed[0] > 0 ? share(count, cell_counts[cell_of[i]]) : 1;
    };
    const double top_up = traffic_.top_up[scope_.members[wired.member].stream];
    for (const Scope::Outside& inflow : wired.inflows)
        for (std::size_t i = 0; i < states; ++i)
            rate[i] += top_up * inflow.probability * value_of(inflow, i) * within_cell(i);

    const std::size_t open_states = states_up_to(intake.limit);
    intake.open.assign(open_states, 1.0);
    for (const Scope::Outside& gate : wired.gates)
        for (std::size_t i = 0; i < open_states; ++i)
            intake.open[i] *= std::max(0.0, 1 - value_of(gate, i));
    intake.admitted.resize(open_states);
    for (std::size_t i = 0; i < open_states; ++i)
        rate[i] -= intake.admitted[i] = rate[i] * intake.open[i];
    if (topology_.streams[scope_.members[wired.member].stream].holds[0].axis == scope_.axes[0])
        traffic_.refused[wired.request] = kernels().dot(probability_.data(), rate.data(), states);
}

AxisChain::Outcome AxisChain::outcome(std::size_t index) const {
    const Intake& intake = intakes_[index];
    const auto mean = [&](const std::vector<double>& values) {
        return kernels().dot(probability_.data(), values.data(), values.size());
    };
    double closed = *intake.closed;
    for (std::size_t i = 0; i < intake.open.size(); ++i)
        closed += probability_[i] * (1 - intake.open[i]);
    return {mean(intake.admitted), mean(intake.refused), std::min(1.0, closed)};
}

void AxisChain::gather_moves() {
    const std::size_t states = window_.size();
    for (Move& move : moves_) move.rate.assign(states, 0.0);
    for (std::size_t m = 0; m < counts_.size(); ++m) {
        std::vector<double>& ending = moves_[size_index(scope_.members[m].size[0])].rate;
        const double hazard = traffic_.hazard[scope_.members[m].stream];
        for (std::size_t i = 0; i < states; ++i) ending[i] += hazard * mix(m)[i];
    }
    for (std::size_t index = 0; index < intakes_.size(); ++index) {
        const Intake& intake = intakes_[index];
        const double lasting =
            topology_.streams[scope_.members[scope_.intakes[index].member].stream].lasting;
        Move& move = moves_[intake.move];
        for (std::size_t i = 0; i < intake.admitted.size(); ++i)
            move.rate[i] += lasting * intake.admitted[i];
        if (move.freed_size == sizes_.size()) continue;
        // Those who take servers again are no longer among those who only free them.
        std::vector<double>& ending = moves_[move.freed_size].rate;
        for (std::size_t i = 0; i < intake.admitted.size(); ++i)
            ending[i] = std::max(0.0, ending[i] - lasting * intake.admitted[i]);
    }
}

/// A customer sees the others leave at a share of the whole rate: (n - 1) / n if all are of one
/// size. This finds it for each size seeing and each size leaving. It is exact in product form, and
/// keeps the members' servers adding up to the count.
void AxisChain::find_thinning() {
    const std::size_t states = window_.size(), kinds = sizes_.size();
    by_size_.assign(kinds * states, 0.0);
    for (std::size_t m = 0; m < counts_.size(); ++m) {
        double* const number = &by_size_[size_index(scope_.members[m].size[0]) * states];
        for (std::size_t i = 0; i < states; ++i) number[i] += mix(m)[i];
    }
    thinning_.resize(kinds * kinds * states);
    for (std::size_t leaving = 0; leaving < kinds; ++leaving)
        for (std::size_t i = 0; i < states; ++i) {
            double weight = 0;
            for (std::size_t seeing = 0; seeing < kinds; ++seeing) {
                const std::size_t below = i - std::min(i, static_cast<std::size_t>(sizes_[seeing]));
                const double others = by_size_[leaving * states + below];
                thinning_[(seeing * kinds + leaving) * states + i] = others;
                weight +=
                    static_cast<double>(sizes_[seeing]) * by_size_[seeing * states + i] * others;
            }
            const auto rest =
                static_cast<double>(window_.first - sizes_[leaving]) + static_cast<double>(i);
            const double scale = share(std::max(0.0, rest), weight);
            for (std::size_t seeing = 0; seeing < kinds; ++seeing)
                thinning_[(seeing * kinds + leaving) * states + i] *= scale;
        }
}

void AxisChain::load_chain(const double* thinning) {
    const std::size_t states = window_.size();
    chain_.reset(states, static_cast<std::size_t>(reach_));
    for (const Move& move : moves_) {
        if (move.length == 0) continue;
        const std::size_t begin = states_up_to(window_.first - move.length - 1),
                          end = states_up_to(window_.last - move.length);
        const bool is_thinned = thinning && move.freed_size < sizes_.size();
        for (std::size_t i = begin; i < end; ++i)
            chain_.rate(i, move.length) +=
                move.rate[i] * (is_thinned ? thinning[move.freed_size * states + i] : 1);
    }
}

void AxisChain::solve_member(std::size_t member, double alpha) {
    const std::size_t states = window_.size();
    const auto& [stream, size] = scope_.members[member];
    scratch_.assign(state_.past.row(member + 1), state_.past.row(member + 1) + states);
    for (std::size_t index = 0; index < intakes_.size(); ++index) {
        if (scope_.intakes[index].member != member) continue;
        const Intake& intake = intakes_[index];
        const std::int64_t length = moves_[intake.move].length;
        const std::size_t end =
            std::min(intake.admitted.size(), states_up_to(window_.last - length));
        for (std::size_t i = states_up_to(window_.first - length - 1); i < end; ++i)
            (scratch_.data() + i)[length] +=
                topology_.streams[stream].lasting * intake.admitted[i] * state_.trial.values[i];
    }
    load_chain(&thinning_[size_index(size[0]) * sizes_.size() * states]);
    chain_.solve(alpha + traffic_.hazard[stream], scratch_.data(), state_.trial.row(member + 1));
}

double AxisChain::solve(double alpha) {
    const std::size_t states = window_.size();
    gather_moves();
    if (counts_.size() > 1) find_thinning();
    load_chain(nullptr);
    scratch_.assign(state_.trial.row(0), state_.trial.row(0) + states);
    chain_.solve(alpha, state_.past.row(0), state_.trial.row(0));
    const double moved = kernels().distance(scratch_.data(), state_.trial.row(0), states) / 2;
    for (std::size_t m = 0; counts_.size() > 1 && m < counts_.size(); ++m) solve_member(m, alpha);
    return moved;
}

double AxisChain::deviation() const {
    return kernels().distance(state_.trial.row(0), state_.predicted.row(0), window_.size()) / 2;
}

void AxisChain::shape(const NodeWeights& weights, std::size_t count,
                      BusyDistribution& shape) const {
    StateBlock sum;
    sum.reset({}, state_.nodes[0].columns);
    for (std::size_t node = 0; node < count; ++node) sum.add(weights[node], state_.nodes[node]);
    double total = 0;
    for (double& value : sum.values) total += value = std::max(0.0, value);
    const auto unit = static_cast<std::size_t>(unit_);
    shape.first = sum.columns.first * unit_;
    shape.probability.assign((sum.values.size() - 1) * unit + 1, 0.0);
    for (std::size_t i = 0; i < sum.values.size(); ++i)
        shape.probability[i * unit] = sum.values[i] / total;
}

double AxisChain::cost() const {
    return static_cast<double>(window_.size() * (counts_.size() + intakes_.size())) *
           (10 + square(static_cast<double>(reach_)));
}

}  // namespace lossq::detail
