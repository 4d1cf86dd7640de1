#include "closures/birth_death_chain.hpp"

#include <cmath>
#include <numeric>

#include "closures/stationary_shape.hpp"
#include "kernels/kernels.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// Exponents of the chance of being full: beyond the first it is ignored, and a Poisson stretch
// may end only within the second, so that its last steps are short enough to continue from.
constexpr double out_of_reach = 27, approaching = 70;
// With fewer servers a step can cross from out of reach to within it, and a chain is cheap anyway.
constexpr std::int64_t few_servers = 30;
// These keep a logarithm and a ratio defined in an empty pool.
constexpr double least_mean = 1e-3, trace_of_customer = 1e-12;

/// Chernoff's bound on the Poisson tail, as minus its logarithm.
double remoteness(double mean, std::int64_t servers) {
    const auto limit = static_cast<double>(servers);
    if (mean >= limit || servers < few_servers) return 0;
    return mean - limit - limit * std::log(std::max(mean, least_mean) / limit);
}

}  // namespace

BirthDeathChain::BirthDeathChain(std::int64_t initially_busy, double accuracy, std::size_t streams)
    : streams_(streams), window_(1, accuracy), poisson_(initially_busy == 0) {
    const BusyDistribution start{initially_busy, {1.0}};
    window_.assign(&start, 1);
}

void BirthDeathChain::start_stationary(const std::int64_t* servers, const double* loads) {
    servers_ = *servers;
    poisson_mean_ = NodeValues(std::accumulate(loads, loads + streams_, 0.0));
    if (remoteness(poisson_mean_.newest(), servers_) < out_of_reach) leave_poisson(1);
}

void BirthDeathChain::leave_poisson(std::size_t nodes) {
    std::array<BusyDistribution, kept_nodes> shapes;
    for (std::size_t node = 0; node < nodes; ++node)
        erlang_shape(servers_, poisson_mean_[node], shapes[node]);
    window_.assign(shapes.data(), nodes);
    poisson_ = false;
}

Flow BirthDeathChain::together(const Flow* flows) const {
    Flow all = flows[0];
    for (std::size_t k = 1; k < streams_; ++k) {
        all.births += flows[k].births, all.present += flows[k].present;
        all.hazard += (flows[k].hazard - all.hazard) * share(flows[k].present, all.present);
    }
    return all;
}

void BirthDeathChain::report(const double* probability, Flow* flows) const {
    Flow all = together(flows);
    all.blocked = all.overfull = 0, all.admitted = 1, all.carried = all.present;
    if (!poisson_) {
        const auto [total, mean] = window_.summarise(probability);
        window_.split(probability, total, servers_, all);
        double overfull = 0;
        for (std::int64_t n = std::max(window_.first(), servers_ + 1); n <= window_.last(); ++n)
            overfull += static_cast<double>(n) * probability[n - window_.first()];
        all.carried = mean;
        all.overfull =
            servers_ == 0 ? 1 : std::clamp(overfull / total / (mean + trace_of_customer), 0.0, 1.0);
    }
    for (Flow* flow = flows; flow != flows + streams_; ++flow) {
        flow->blocked = all.blocked, flow->admitted = all.admitted, flow->overfull = all.overfull;
        flow->carried =
            streams_ == 1 ? all.carried : all.carried * share(flow->present, all.present);
    }
}

void BirthDeathChain::observe(const std::int64_t* servers, Flow* flows) {
    if (poisson_ && remoteness(poisson_mean_.newest(), *servers) < out_of_reach) leave_poisson(1);
    servers_ = *servers;
    report(window_.newest(), flows);
}

void BirthDeathChain::prepare(const StepFormula& formula) {
    formula_ = &formula;
    if (!poisson_) window_.prepare(formula, servers_);
}

void BirthDeathChain::step(const Flow& all) {
    do {
        const auto open =
            static_cast<std::size_t>(std::max<std::int64_t>(0, servers_ - window_.first()));
        const BirthDeathRates rates{static_cast<double>(window_.first()), open, all.births,
                                    all.hazard * (1 - all.staying), all.hazard};
        kernels().solve_birth_death(formula_->alpha, rates, window_.size(), window_.past(),
                                    window_.trial(), window_.scratch());
    } while (window_.widen_for_trial(servers_));
}

bool BirthDeathChain::solve(Flow* flows) {
    const Flow all = together(flows);
    trial_mean_ = all.present;
    if (poisson_ && remoteness(all.present, servers_) < out_of_reach) {
        if (remoteness(poisson_mean_.newest(), servers_) > approaching) return false;
        leave_poisson(formula_->predictor_nodes);
        window_.prepare(*formula_, servers_);
    }
    if (!poisson_) step(all);
    report(window_.trial(), flows);
    return true;
}

void BirthDeathChain::accept() {
    if (poisson_)
        poisson_mean_.push(trial_mean_);
    else
        window_.accept();
}

void BirthDeathChain::shape(std::size_t, const Flow* flows, const NodeWeights& weights,
                            std::size_t count, BusyDistribution& shape) {
    double carried = 0;
    for (std::size_t k = 0; k < streams_; ++k) carried += flows[k].carried;
    if (poisson_)
        erlang_shape(servers_, carried, shape);
    else
        window_.interpolate(weights, count, shape);
}

}  // namespace lossq::detail
