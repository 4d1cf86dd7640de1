#include "linked/linked_chain.hpp"

#include <algorithm>
#include <cmath>

#include "linked/tuning.hpp"
#include "stationary/reduced_load.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {

LinkedChain::LinkedChain(const Problem& problem, const std::vector<std::size_t>& pools,
                         const std::vector<std::size_t>& streams, double accuracy)
    : topology_(problem, pools, streams),
      accuracy_(accuracy),
      on_axes_(topology_.requests.size()),
      on_pairs_(on_axes_),
      homes_(streams.size()),
      answer_(streams.size()),
      instant_(streams.size()),
      refused_(topology_.requests.size()),
      potential_(refused_) {
    traffic_.external = traffic_.hazard = traffic_.ending = instant_;
    traffic_.refused = refused_;
    traffic_.top_up.assign(streams.size(), 1.0);
    std::vector<std::vector<std::size_t>> by_stream(streams.size());
    for (std::size_t r = 0; r < topology_.requests.size(); ++r)
        by_stream[topology_.requests[r].stream].push_back(r);

    for (std::size_t a = 0; a < topology_.axes.size(); ++a) {
        AxisChain& axis = axes_.emplace_back(topology_, Scope(topology_, {a}, by_stream, traffic_),
                                             traffic_, accuracy);
        if (a < pools.size())
            axis.set_servers(static_cast<std::int64_t>(problem.pools[pools[a]].servers->at(0)));
        coarse_.emplace_back(axis, topology_.axes[a].cells);
        const Scope& scope = axis.scope();
        const auto is_home = [&](std::size_t member) {
            return topology_.streams[scope.members[member].stream].holds[0].axis == a;
        };
        for (std::size_t m = 0; m < scope.members.size(); ++m)
            if (is_home(m)) homes_[scope.members[m].stream] = {a, m};
        for (std::size_t i = 0; i < scope.intakes.size(); ++i) {
            std::vector<Place>& places = on_axes_[scope.intakes[i].request];
            places.insert(is_home(scope.intakes[i].member) ? places.begin() : places.end(), {a, i});
        }
    }
    // A pair writes only the profiles that are asked for, so every scope must have asked first.
    std::vector<Scope> scopes;
    for (const Topology::Pair& pair : topology_.pairs)
        scopes.push_back(Scope(topology_, {pair.rows, pair.columns}, by_stream, traffic_));
    for (Scope& scope : scopes) {
        for (std::size_t i = 0; i < scope.intakes.size(); ++i)
            on_pairs_[scope.intakes[i].request].push_back({pairs_.size(), i});
        const std::array sides{&coarse_[scope.axes[0]], &coarse_[scope.axes[1]]};
        pairs_.emplace_back(topology_, std::move(scope), sides, traffic_);
    }
    start_pairs();
}

Traits LinkedChain::traits() const {
    Traits own;
    own.follows_links = true;
    return own;
}

void LinkedChain::start_pairs() {
    for (std::size_t a = 0; a < axes_.size(); ++a) {
        axes_[a].recall();
        axes_[a].read();
        coarse_[a].lay_out();
        coarse_[a].cover();
        coarse_[a].read();
    }
    for (PairChain& pair : pairs_) pair.start();
}

void LinkedChain::start_stationary(const std::int64_t* servers, const double* loads) {
    std::vector<std::int64_t> limits(servers, servers + topology_.pool_count);
    limits.resize(axes_.size(), ReducedLoad::no_limit);
    ReducedLoad form(limits);
    for (const Topology::Stream& stream : topology_.streams) {
        std::vector<Need> needs;
        for (const Topology::Hold& hold : stream.holds)
            needs.push_back({hold.axis, hold.size * topology_.axes[hold.axis].unit});
        form.add_stream(needs, stream.reserve);
    }
    form.settle(loads);
    std::vector<double> thinned(topology_.streams.size());
    for (std::size_t a = 0; a < axes_.size(); ++a) {
        if (a < topology_.pool_count) axes_[a].set_servers(servers[a]);
        for (const std::size_t k : topology_.axes[a].streams)
            thinned[k] = loads[k] * form.admitted_elsewhere(k, a);
        axes_[a].start_stationary(form.distribution(a, loads), thinned.data());
    }
    start_pairs();
}

void LinkedChain::read_axes() {
    for (AxisChain& axis : axes_) axis.read();
    for (CoarseAxis& axis : coarse_) axis.read();
}

void LinkedChain::take_in(const Flow* flows) {
    for (std::size_t k = 0; k < answer_.size(); ++k) {
        answer_[k].offered = flows[k].offered;
        answer_[k].present = flows[k].present;
        answer_[k].hazard = traffic_.hazard[k] = flows[k].hazard;
        if (topology_.streams[k].holds.empty())
            traffic_.ending[k] = flows[k].hazard * flows[k].present;
    }
}

void LinkedChain::smooth_hazards() {
    for (std::size_t k = 0; k < answer_.size(); ++k)
        if (const double time = topology_.streams[k].smoothing; time > 0)
            traffic_.hazard[k] =
                std::max(0.0, (traffic_.hazard[k] + time * hazards_.past.values[k]) /
                                  (1 + time * formula_->alpha));
    hazards_.trial.values = traffic_.hazard;
}

/// What one axis gains is not exactly what another loses. Where nobody leaves, that would add up.
void LinkedChain::top_up_populations() {
    const std::vector<Topology::Stream>& streams = topology_.streams;
    headcounts_.assign(streams.size(), {});
    for (std::size_t k = 0; k < streams.size(); ++k) {
        if (!streams[k].population || streams[k].holds.empty()) continue;
        Headcount& count = headcounts_[*streams[k].population];
        count.given += static_cast<double>(streams[k].initial);
        count.found += axes_[homes_[k].chain].count(homes_[k].index);
    }
    for (std::size_t k = 0; k < streams.size(); ++k)
        if (const auto population = streams[k].population)
            traffic_.top_up[k] =
                share(headcounts_[*population].given, headcounts_[*population].found);
}

/// Sets every chain's rates from the trials. Overflow has no loops, so one pass in order does.
void LinkedChain::route() {
    top_up_populations();
    for (std::size_t k = 0; k < answer_.size(); ++k)
        traffic_.external[k] = answer_[k].offered + instant_[k];
    for (PairChain& pair : pairs_) pair.read();
    for (std::size_t r = 0; r < on_axes_.size(); ++r) {
        for (const auto& [pair, intake] : on_pairs_[r]) pairs_[pair].ask(intake);
        for (const auto& [pair, intake] : on_pairs_[r]) pairs_[pair].admit(intake);
        for (const auto& [axis, intake] : on_axes_[r])
            axes_[axis].route(intake, coarse_[axis].cell_of(), coarse_[axis].counts());
    }
}

/// Takes each request's share refused from its home axis, and passes the flows along the links so
/// that nobody is lost or made. Returns how far the answer moved.
double LinkedChain::report(Flow* flows) {
    const std::size_t count = answer_.size();
    for (std::size_t k = 0; k < count; ++k) flows[k].blocked = flows[k].admitted = 0;
    asked_.assign(count, 0.0), weights_.assign(count, 0.0);
    for (std::size_t r = 0; r < on_axes_.size(); ++r) {
        const Topology::Request& request = topology_.requests[r];
        const std::size_t k = request.stream;
        double rate = request.origin ? 0 : traffic_.external[k];
        for (const auto& [from, probability] : request.endings)
            rate += probability * traffic_.ending[from];
        potential_[r] = rate;
        for (const auto& [from, probability] : request.refusals) {
            rate += probability * refused_[from];
            potential_[r] += probability * potential_[from];
        }
        const auto [admitted, refused, closed] =
            on_axes_[r].empty() ? AxisChain::Outcome{1, 0, 0}
                                : axes_[on_axes_[r][0].chain].outcome(on_axes_[r][0].index);
        const double faint = linked::faint_overflow * potential_[r] +
                             linked::trace * traffic_.hazard[k],
                     seen = admitted + refused;
        const double doubt = square(faint) / (square(faint) + square(seen) + 1e-300);
        const double blocked = seen > 0 ? (1 - doubt) * refused / seen + doubt * closed : closed,
                     open = seen > 0 ? (1 - doubt) * admitted / seen + doubt * (1 - closed)
                                     : 1 - closed;
        refused_[r] = rate * blocked;
        const double weight = rate + doubt * faint + 1e-300;
        asked_[k] += rate, weights_[k] += weight;
        flows[k].blocked += weight * blocked, flows[k].admitted += weight * open;
    }
    double moved = 0;
    std::fill(instant_.begin(), instant_.end(), 0.0);
    for (std::size_t k = 0; k < count; ++k) {
        Flow &flow = flows[k], &before = answer_[k];
        const Topology::Stream& stream = topology_.streams[k];
        flow.blocked /= weights_[k], flow.admitted /= weights_[k];
        flow.routed = std::max(0.0, asked_[k] - flow.offered);
        flow.carried =
            stream.holds.empty() ? flow.present : axes_[homes_[k].chain].count(homes_[k].index);
        const double overload = share(asked_[k], traffic_.hazard[k] * (flow.carried + 1));
        const double gain = std::clamp(
            linked::gain_per_overload * (overload - linked::mild_overload), 1.0, linked::most_gain);
        moved = std::max({moved, gain * std::abs(flow.blocked - before.blocked),
                          std::abs(flow.carried - before.carried) / (flow.carried + 1)});
        for (const Link& link : stream.then)
            instant_[link.stream] +=
                link.probability * (1 - stream.lasting) * asked_[k] * flow.admitted;
        before = flow;
    }
    for (std::size_t k = 0; k < count; ++k)
        if (instant_[k] > 0)
            moved =
                std::max(moved, std::abs(answer_[k].offered + instant_[k] - traffic_.external[k]) /
                                    (asked_[k] + instant_[k]));
    return moved;
}

void LinkedChain::observe(const std::int64_t* servers, Flow* flows) {
    passes_ = 1;
    take_in(flows);
    StateBlock& newest = hazards_.nodes[0];
    if (newest.values.empty())
        newest = {{}, {0, static_cast<std::int64_t>(answer_.size()) - 1}, traffic_.hazard};
    for (std::size_t k = 0; k < answer_.size(); ++k)
        if (topology_.streams[k].smoothing > 0) traffic_.hazard[k] = newest.values[k];
    std::vector<bool> is_laid_out(axes_.size());
    for (std::size_t a = 0; a < axes_.size(); ++a) {
        is_laid_out[a] = a < topology_.pool_count && axes_[a].set_servers(servers[a]);
        axes_[a].recall();
        axes_[a].read();
        if (is_laid_out[a]) coarse_[a].lay_out();
        coarse_[a].cover();
        coarse_[a].read();
    }
    for (PairChain& pair : pairs_) {
        for (std::size_t side = 0; side < 2; ++side)
            if (is_laid_out[pair.scope().axes[side]]) pair.remap(side);
        pair.recall();
    }
    // Only stays of no length make this take more than one pass.
    for (int pass = 0; pass < linked::most_instant_passes; ++pass) {
        route();
        if (report(flows) <= linked::trace || sum_of(instant_) == 0) break;
    }
}

void LinkedChain::prepare(const StepFormula& formula) {
    formula_ = &formula;
    hazards_.prepare(formula, {}, hazards_.nodes[0].columns);
    begin_step();
}

void LinkedChain::begin_step() {
    for (AxisChain& axis : axes_) axis.prepare(*formula_);
    for (CoarseAxis& axis : coarse_) axis.cover();
    for (PairChain& pair : pairs_) pair.prepare(*formula_);
    is_solved_ = false;
}

/// Whether the march's new guess changes the rates too little to move any chain within the step.
bool LinkedChain::has_same_input(const Flow* flows) const {
    for (std::size_t k = 0; k < answer_.size(); ++k) {
        const Flow &flow = flows[k], &before = answer_[k];
        const bool has_chain = !topology_.streams[k].holds.empty();
        if (!has_chain && topology_.streams[k].then.empty()) continue;
        const double ending = has_chain ? (flow.hazard - before.hazard) * before.carried
                                        : flow.hazard * flow.present - traffic_.ending[k];
        const double shift = (std::abs(ending) + std::abs(flow.offered - before.offered)) /
                             (formula_->alpha + flow.hazard);
        if (shift > linked::settled * accuracy_ * std::sqrt(flow.present + 1)) return false;
    }
    return true;
}

void LinkedChain::gather_trials(std::vector<double>& values) {
    values.clear();
    for (AxisChain& axis : axes_)
        values.insert(values.end(), axis.trial().begin(), axis.trial().end());
    for (PairChain& pair : pairs_)
        values.insert(values.end(), pair.trial().begin(), pair.trial().end());
}

/// When stays are short against the step, a pass moves the chains only as far as one round of a
/// retrial would. Anderson's method goes the rest of the way.
void LinkedChain::extrapolate_trials() {
    gather_trials(image_);
    scale_.clear();
    for (AxisChain& axis : axes_) {
        const std::size_t states = axis.window().size();
        scale_.insert(scale_.end(), states, 1.0);
        scale_.insert(scale_.end(), axis.trial().size() - states,
                      1.0 + static_cast<double>(axis.window().last));
    }
    scale_.resize(image_.size(), 1.0);
    anderson_.advance(guess_, image_, scale_);
    const double* next = guess_.data();
    const auto fill = [&](std::vector<double>& trial) {
        std::copy_n(next, trial.size(), trial.begin());
        next += trial.size();
    };
    for (AxisChain& axis : axes_) fill(axis.trial());
    for (PairChain& pair : pairs_) fill(pair.trial());
    read_axes();
}

bool LinkedChain::solve(Flow* flows) {
    passes_ = 0;
    if (is_solved_ && has_same_input(flows)) {
        report(flows);
        return true;
    }
    take_in(flows);
    smooth_hazards();
    read_axes();
    double before = 0;
    while (passes_ < linked::most_passes) {
        ++passes_;
        if (before > 0)
            gather_trials(guess_);
        else
            anderson_.restart();
        route();
        double moved = 0;
        bool is_cramped = false;
        for (AxisChain& axis : axes_) {
            moved = std::max(moved, axis.solve(formula_->alpha));
            is_cramped |= axis.widen();
        }
        if (is_cramped) begin_step();
        read_axes();
        if (is_cramped) {
            before = 0;
            continue;
        }
        moved = std::max(moved, report(flows));
        if (!std::isfinite(moved)) return false;
        if (before > 0) {
            contraction_ = std::clamp(std::max(moved / before, contraction_ / 2),
                                      linked::best_contraction, 0.95);
            is_solved_ = moved * contraction_ / (1 - contraction_) <= linked::settled * accuracy_;
            if (is_solved_) return true;
        }
        for (PairChain& pair : pairs_) pair.solve(formula_->alpha, generator_);
        if (before > 0) extrapolate_trials();
        before = moved + linked::trace;
    }
    return false;
}

double LinkedChain::deviation() const {
    double largest = 0;
    for (const AxisChain& axis : axes_) largest = std::max(largest, axis.deviation());
    return largest;
}

void LinkedChain::accept() {
    hazards_.accept();
    for (AxisChain& axis : axes_) axis.accept();
    for (PairChain& pair : pairs_) pair.accept();
}

void LinkedChain::shape(std::size_t pool, const Flow*, const NodeWeights& weights,
                        std::size_t count, BusyDistribution& shape) {
    axes_[pool].shape(weights, count, shape);
}

double LinkedChain::cost() const {
    double pass = linked::effort_per_chain * static_cast<double>(axes_.size() + pairs_.size());
    for (const AxisChain& axis : axes_) pass += axis.cost();
    for (const PairChain& pair : pairs_) pass += pair.cost();
    return passes_ * pass;
}

}  // namespace lossq::detail
