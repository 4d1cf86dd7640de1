#include "transient/closures/birth_death_chain.hpp"

#include <cmath>

#include "kernels/kernels.hpp"
#include "transient/closures/stationary_shape.hpp"

namespace lossq::detail {
namespace {

// Exponents of the chance of being full: beyond the first it is ignored, and a Poisson stretch
// may end only within the second, so that its last steps are short enough to continue from.
constexpr double out_of_reach = 27, approaching = 70;

/// Chernoff's bound on the Poisson tail, as minus its logarithm.
double remoteness(double mean, std::int64_t servers) {
    const auto limit = static_cast<double>(servers);
    if (mean >= limit || servers < 30) return 0;
    return mean - limit - limit * std::log(std::max(mean, 1e-3) / limit);
}

}  // namespace

BirthDeathChain::BirthDeathChain(std::int64_t initially_busy, double accuracy)
    : window_(1, accuracy), poisson_(initially_busy == 0) {
    const Shape start{initially_busy, {1.0}};
    window_.assign(&start, 1);
}

void BirthDeathChain::start_stationary(const std::int64_t* servers, const double* loads) {
    servers_ = *servers;
    poisson_mean_ = Track(loads[0]);
    if (remoteness(loads[0], servers_) < out_of_reach) leave_poisson(1);
}

void BirthDeathChain::leave_poisson(std::size_t nodes) {
    std::array<Shape, kept_nodes> shapes;
    for (std::size_t node = 0; node < nodes; ++node)
        erlang_shape(servers_, poisson_mean_[node], shapes[node]);
    window_.assign(shapes.data(), nodes);
    poisson_ = false;
}

void BirthDeathChain::report(const double* probability, Flow& flow) const {
    if (poisson_) {
        flow.blocked = flow.overfull = 0, flow.admitted = 1, flow.carried = flow.present;
        return;
    }
    const auto [total, mean] = window_.summarise(probability);
    window_.split(probability, total, servers_, flow);
    flow.carried = mean;
    double overfull = 0;
    for (std::int64_t n = std::max(window_.first(), servers_ + 1); n <= window_.last(); ++n)
        overfull += static_cast<double>(n) * probability[n - window_.first()];
    flow.overfull = servers_ == 0 ? 1 : std::clamp(overfull / total / (mean + 1e-12), 0.0, 1.0);
}

void BirthDeathChain::observe(const std::int64_t* servers, Flow* flows) {
    if (poisson_ && remoteness(poisson_mean_.newest(), *servers) < out_of_reach) leave_poisson(1);
    servers_ = *servers;
    report(window_.newest(), flows[0]);
}

void BirthDeathChain::prepare(const StepFormula& formula) {
    formula_ = &formula;
    if (!poisson_) window_.prepare(formula, servers_);
}

bool BirthDeathChain::solve(Flow* flows) {
    Flow& flow = flows[0];
    trial_mean_ = flow.present;
    if (poisson_ && remoteness(flow.present, servers_) < out_of_reach) {
        if (remoteness(poisson_mean_.newest(), servers_) > approaching) return false;
        leave_poisson(formula_->predictor_nodes);
        window_.prepare(*formula_, servers_);
    }
    if (!poisson_) do {
            const auto open =
                static_cast<std::size_t>(std::max<std::int64_t>(0, servers_ - window_.first()));
            const BirthDeathRates rates{static_cast<double>(window_.first()), open, flow.births,
                                        flow.hazard * (1 - flow.staying), flow.hazard};
            kernels().solve_birth_death(formula_->alpha, rates, window_.size(), window_.past(),
                                        window_.trial(), window_.scratch());
        } while (window_.widen_for_trial(servers_));
    report(window_.trial(), flow);
    return true;
}

void BirthDeathChain::accept() {
    if (poisson_)
        poisson_mean_.push(trial_mean_);
    else
        window_.accept();
}

void BirthDeathChain::shape(std::size_t, const Flow* flows, const NodeWeights& weights,
                            std::size_t count, Shape& shape) {
    if (poisson_)
        erlang_shape(servers_, flows[0].carried, shape);
    else
        window_.interpolate(weights, count, shape);
}

}  // namespace lossq::detail
