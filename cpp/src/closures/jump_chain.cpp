#include "closures/jump_chain.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/kernels.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// A sweep takes as long as so many operations of the elimination, and so many more for each class.
constexpr double sweep_operations = 80, class_operations = 10;
// Where the elimination costs fewer sweeps than this, they would seldom win.
constexpr double fewest_sweeps = 12;
// Past these a solve would take over a second. The elimination takes over, or refuses.
constexpr double sweep_limit = 500;
constexpr std::size_t state_limit = 100'000;
// Directions that a search keeps. More need fewer sweeps, and each costs every later one a little.
constexpr std::size_t kept_directions = 24;
// After sweeps have failed, the elimination does this many solves before they are tried again.
constexpr int solves_after_failure = 30;

double flow_from_above(const std::vector<Jump>& jumps, const double* p, std::size_t state,
                       std::size_t states) {
    double flow = 0;
    for (const Jump& jump : jumps)
        if (const std::size_t from = state + jump.length; from < states)
            flow += jump.hazard * jump.present[from] * p[from];
    return flow;
}

void add_multiple(double factor, const double* of, std::size_t count, double* to) {
    for (std::size_t i = 0; i < count; ++i) to[i] += factor * of[i];
}

}  // namespace

void JumpChain::set_exits(const std::vector<Jump>& jumps, std::size_t states, double alpha) {
    inverse_.assign(states, alpha);
    for (const Jump& jump : jumps) {
        for (std::size_t i = 0; i < jump.open; ++i) inverse_[i] += jump.births;
        for (std::size_t i = jump.length; i < states; ++i)
            inverse_[i] += jump.hazard * jump.present[i];
    }
    for (double& pivot : inverse_) pivot = 1 / pivot;
}

/// Goes up with the inflows `from_above`, and then down. Gives the `change` in those inflows, and
/// returns its total.
double JumpChain::sweep(const std::vector<Jump>& jumps, const double* rhs, const double* from_above,
                        double* p, double* change) {
    const std::size_t states = inverse_.size();
    for (std::size_t i = 0; i < states; ++i) {
        double flow = rhs ? rhs[i] : 0;
        for (const Jump& jump : jumps)
            if (i >= jump.length && i - jump.length < jump.open)
                flow += jump.births * p[i - jump.length];
        change[i] = flow;
        p[i] = (flow + from_above[i]) * inverse_[i];
    }
    double total = 0;
    for (std::size_t i = states; i-- > 0;) {
        const double flow = flow_from_above(jumps, p, i, states);
        p[i] = (change[i] + flow) * inverse_[i];
        total += std::abs(change[i] = flow - from_above[i]);
    }
    return total;
}

/// Seeks the inflows that a sweep leaves as they are, by generalised conjugate residuals.
bool JumpChain::search(const std::vector<Jump>& jumps, const double* rhs, double slack,
                       double most_sweeps, double* p) {
    const std::size_t states = inverse_.size();
    from_above_.resize(states), residual_.resize(states);
    for (std::size_t i = 0; i < states; ++i) from_above_[i] = flow_from_above(jumps, p, i, states);
    for (sweeps_ = 1; sweeps_ <= most_sweeps; ++sweeps_) {
        double left = sweep(jumps, rhs, from_above_.data(), p, residual_.data());
        if (left <= slack) return true;
        for (std::size_t k = 0; k < kept_directions && left > slack / 2 && sweeps_ < most_sweeps;
             ++k, ++sweeps_) {
            // Each direction is stored before its effect on the residual, and those are orthogonal.
            directions_.resize(std::max(directions_.size(), 2 * (k + 1) * states));
            double* const direction = &directions_[2 * k * states];
            double* const effect = direction + states;
            std::copy(residual_.begin(), residual_.end(), direction);
            sweep(jumps, nullptr, direction, p, effect);
            for (const double* old = directions_.data(); old != direction; old += 2 * states)
                add_multiple(-kernels().dot(effect, old + states, states), old, 2 * states,
                             direction);
            const double length = std::sqrt(kernels().dot(effect, effect, states));
            if (!(length > 0)) return false;
            std::for_each(direction, effect + states, [&](double& value) { value /= length; });
            const double step = -kernels().dot(residual_.data(), effect, states);
            add_multiple(step, direction, states, from_above_.data());
            left = 0;
            for (std::size_t i = 0; i < states; ++i)
                left += std::abs(residual_[i] += step * effect[i]);
        }
    }
    return false;
}

void JumpChain::eliminate(const std::vector<Jump>& jumps, std::size_t states, std::size_t reach,
                          double alpha, const double* rhs, double* p) {
    band_.reset(states, reach);
    for (const Jump& jump : jumps) {
        const auto length = static_cast<std::ptrdiff_t>(jump.length);
        for (std::size_t i = 0; i < jump.open; ++i) band_.rate(i, length) += jump.births;
        for (std::size_t i = jump.length; i < states; ++i)
            band_.rate(i, -length) += jump.hazard * jump.present[i];
    }
    band_.solve(alpha, rhs, p);
}

bool JumpChain::solve(const std::vector<Jump>& jumps, std::size_t states, double alpha,
                      const double* rhs, const double* guess, double slack, double* p) {
    std::size_t reach = 1;
    for (const Jump& jump : jumps) reach = std::max(reach, jump.length);
    const double band_cost = square(static_cast<double>(reach)),
                 sweep_cost =
                     sweep_operations + class_operations * static_cast<double>(jumps.size()),
                 most_sweeps = std::min(band_cost / sweep_cost, sweep_limit);
    cost_ = 0;
    if (most_sweeps >= fewest_sweeps && states <= state_limit &&
        (pause_ = std::max(pause_ - 1, 0)) == 0) {
        if (guess != p) std::copy_n(guess, states, p);
        set_exits(jumps, states, alpha);
        // A flow that is out of balance moves at most 1 / alpha of probability.
        const bool is_found = search(jumps, rhs, slack * alpha, most_sweeps, p);
        cost_ = sweeps_ * sweep_cost;
        if (is_found || BandedChain::work_for(states, reach) > limits::chain_band_values)
            return is_found;
        pause_ = solves_after_failure;
    }
    cost_ += band_cost;
    eliminate(jumps, states, reach, alpha, rhs, p);
    return true;
}

}  // namespace lossq::detail
