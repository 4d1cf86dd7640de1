#include "closures/fixed_point.hpp"

#include <cmath>
#include <lossq/errors.hpp>

#include "support/dense.hpp"

namespace lossq::detail {
namespace {

// Loads per server: from which Newton works on the reciprocal, from which slopes are taken at their
// limits, and at which a pool is full to within rounding.
constexpr double reciprocal_load = 2, deep_load = 30, saturating_load = 1e16;
// A Newton step is the last once its square is this many accuracies. Lower takes one more.
constexpr double linear_accuracies = 0.01;
// A bracket on the load is closed at this relative width, and cut by this while it starts at zero.
constexpr double closed_bracket = 1e-13, open_bracket_cut = 16;
// The most that one step may raise a class's load, and lower it, as shares of it.
constexpr double most_rise = 10, most_fall = 0.8;
// A class with fewer carried still counts for this many.
constexpr double least_carried = 1e-3;
// Several classes fill a pool once less than this share of it is idle.
constexpr double least_idle_share = 1e-9;
constexpr int most_erlang_steps = 200, most_kaufman_steps = 100;

}  // namespace

FixedPoint::FixedPoint(std::vector<std::int64_t> sizes, const std::vector<double>& counts,
                       double accuracy)
    : StationaryShape(std::move(sizes)), equations_(counts.size()), accuracy_(accuracy) {
    for (const double count : counts) states_.push_back({NodeValues(count), NodeValues(count)});
}

void FixedPoint::start_stationary(const std::int64_t* servers, const double* loads) {
    std::vector<Flow> flows(states_.size());
    loads_.assign(loads, loads + states_.size());
    settle(servers_ = *servers, flows.data());
    for (std::size_t k = 0; k < states_.size(); ++k)
        states_[k] = {NodeValues(flows[k].carried), NodeValues(loads[k])};
}

void FixedPoint::observe(const std::int64_t* servers, Flow* flows) {
    for (std::size_t k = 0; k < states_.size(); ++k) {
        loads_[k] = states_[k].load.newest();
        equations_[k] = {1, 0, states_[k].carried.newest()};
    }
    if (*servers == servers_) return settle(servers_, flows);
    if (!find_loads(servers_ = *servers, flows))
        throw ConvergenceError(
            "method 'fpa' found no load that carries those present; use 'chain'");
    for (std::size_t k = 0; k < states_.size(); ++k) states_[k].load = NodeValues(loads_[k]);
}

void FixedPoint::prepare(const StepFormula& formula) {
    alpha_ = formula.alpha;
    for (std::size_t k = 0; k < states_.size(); ++k) {
        const double predicted = states_[k].load.weigh(formula.predictor);
        loads_[k] = predicted > 0 ? predicted : states_[k].load.newest();
        equations_[k].past = states_[k].carried.weigh(formula.past);
        states_[k].predicted_carried = states_[k].carried.weigh(formula.predictor);
    }
}

bool FixedPoint::solve(Flow* flows) {
    for (std::size_t k = 0; k < states_.size(); ++k)
        equations_[k].outflow = alpha_ + flows[k].hazard, equations_[k].births = flows[k].births;
    if (!find_loads(servers_, flows)) return false;
    for (std::size_t k = 0; k < states_.size(); ++k)
        states_[k].trial_carried = flows[k].carried, states_[k].trial_load = loads_[k];
    return true;
}

/// A shift of the mean, in standard deviations, moves about that much probability.
double FixedPoint::deviation() const {
    double moved = 0;
    for (const State& state : states_)
        moved += std::abs(state.trial_carried - state.predicted_carried) /
                 std::sqrt(state.trial_carried + 1);
    return moved;
}

void FixedPoint::accept() {
    for (State& state : states_)
        state.carried.push(state.trial_carried), state.load.push(state.trial_load);
}

bool ErlangFixedPoint::find_loads(std::int64_t servers, Flow* flows) {
    const auto [outflow, births, past] = equations_[0];
    const auto capacity = static_cast<double>(servers);
    Flow& flow = flows[0];
    double& load = loads_[0];
    double low = std::max(0.0, past / outflow), high = saturating_load * capacity;
    if (past + births <= 0 || past >= outflow * capacity || servers == 0) {
        load = past + births <= 0 ? 0 : high;
        settle(servers, flows);
        return true;
    }
    if (!(load > low && load < high)) load = std::min((past + births) / outflow, high / 2);
    for (int iteration = 0; iteration < most_erlang_steps; ++iteration) {
        settle(servers, flows);
        const double excess = outflow * flow.carried - births * flow.admitted - past;
        (excess > 0 ? high : low) = load;
        // Under deep overload the exact slopes cancel to nothing, and their limits serve better.
        const bool is_deep = load > deep_load * capacity;
        const double idle =
            is_deep ? capacity / (load - capacity + 2) : std::max(0.0, capacity - flow.carried);
        const double blocking_slope = flow.blocked * idle / load;
        const double carried_slope =
            is_deep ? idle * idle / capacity : std::max(0.0, flow.admitted - load * blocking_slope);
        const double change = -excess / (outflow * carried_slope + births * blocking_slope);
        // Blocking bends over a range of sqrt(servers); well inside it, one linear step is exact.
        if (change * change * capacity <= linear_accuracies * accuracy_ * load * load) {
            load += change;
            flow.carried += change * carried_slope;
            flow.blocked += change * blocking_slope;
            flow.admitted -= change * blocking_slope;
            return true;
        }
        if (high - low <= closed_bracket * high) return true;
        // Once saturated, the equation is nearly linear in the reciprocal of the load.
        const double next =
            load > reciprocal_load * capacity ? load / (1 - change / load) : load + change;
        load = next > low && next < high ? next
               : low > 0                 ? std::sqrt(low * high)
                                         : high / open_bracket_cut;
    }
    return false;
}

/// While nobody leaves a full pool, its loads grow until rounding leaves them no root.
bool KaufmanFixedPoint::fills_to_rounding(std::int64_t servers, Flow* flows) {
    double held = 0;
    for (std::size_t k = 0; k < sizes_.size(); ++k)
        held += static_cast<double>(sizes_[k]) * equations_[k].past / equations_[k].outflow;
    const auto capacity = static_cast<double>(servers);
    if (!(std::abs(held - capacity) < least_idle_share * capacity)) return false;
    for (std::size_t k = 0; k < sizes_.size(); ++k) {
        flows[k].blocked = 1, flows[k].admitted = 0;
        flows[k].carried = equations_[k].past / equations_[k].outflow;
        loads_[k] = newest_load(k);
    }
    return true;
}

bool KaufmanFixedPoint::find_loads(std::int64_t servers, Flow* flows) {
    const std::size_t classes = sizes_.size();
    const auto is_absent = [&](std::size_t k) {
        return sizes_[k] > servers || equations_[k].past + equations_[k].births <= 0;
    };
    for (std::size_t k = 0; k < classes; ++k) {
        const auto [outflow, births, past] = equations_[k];
        if (is_absent(k) || loads_[k] <= 0)
            loads_[k] = is_absent(k) ? 0 : (past + births) / outflow;
    }
    if (fills_to_rounding(servers, flows)) return true;
    jacobian_.resize(classes * classes);
    change_.resize(classes);
    // How the admitted share of class k moves with the load of class l.
    const auto admitted_slope = [&](std::size_t k, std::size_t l) {
        return form_.admitted(sizes_[k] + sizes_[l]) - flows[k].admitted * flows[l].admitted;
    };
    for (int iteration = 0; iteration < most_kaufman_steps; ++iteration) {
        settle(servers, flows);
        for (std::size_t k = 0; k < classes; ++k) {
            const auto [outflow, births, past] = equations_[k];
            const double net = is_absent(k) ? 0 : loads_[k] - births / outflow;
            for (std::size_t l = 0; l < classes; ++l)
                jacobian_[k * classes + l] = net * admitted_slope(k, l);
            jacobian_[k * classes + k] += is_absent(k) ? 1 : flows[k].admitted;
            change_[k] = is_absent(k) ? 0 : past / outflow - net * flows[k].admitted;
        }
        if (!solve_dense(jacobian_.data(), change_.data(), classes)) return false;

        double spread = 0, largest = 0;  // of the change, in standard deviations and relative
        for (std::size_t k = 0; k < classes; ++k) {
            if (is_absent(k)) continue;
            const double relative = std::abs(change_[k]) / loads_[k];
            spread += relative * relative * (flows[k].carried + least_carried);
            largest = std::max(largest, change_[k] < 0 ? relative : relative / most_rise);
        }
        const bool converged = spread <= linear_accuracies * accuracy_;
        for (std::size_t k = 0; k < classes; ++k)
            loads_[k] = std::max(loads_[k] + change_[k] / std::max(1.0, largest / most_fall), 0.0);
        if (!converged) continue;
        for (std::size_t k = 0; k < classes; ++k) {
            double shift = 0;
            for (std::size_t l = 0; l < classes; ++l) shift += admitted_slope(k, l) * change_[l];
            jacobian_[k] = shift;
        }
        for (std::size_t k = 0; k < classes; ++k) {
            flows[k].admitted += jacobian_[k], flows[k].blocked -= jacobian_[k];
            flows[k].carried = loads_[k] * flows[k].admitted;
        }
        return true;
    }
    return false;
}

}  // namespace lossq::detail
