#include "closures/class_chain.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/kernels.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// These keep ratios and logarithms defined for a class that is absent or shut out.
constexpr double class_trace = 1e-12, least_load = 1e-30, deepest_correction = 20;
// An open share much below this is mostly rounding.
constexpr double trusted_share = 1e-5;
// The mix is kept until the loads move by this many accuracies. Lower recomputes it more often.
// In a full pool its jumps would keep the steps short for ever, so there it is kept for less.
constexpr double stale_mix_accuracies = 10, stale_mix_when_full = 0.3;
// Passes stop when the flows move by this many accuracies. A step that needs more is shortened.
constexpr double settled_flow_accuracies = 0.3;
constexpr int most_passes = 40;
// The error that one step's sweeps may leave, in accuracies. Each tenth of it costs a few more.
constexpr double step_accuracies = 1e-3;

}  // namespace

ClassChain::Classes::Classes(const std::vector<std::int64_t>& all_sizes,
                             const std::vector<double>& counts, std::int64_t most_servers) {
    for (std::size_t k = 0; k < all_sizes.size(); ++k)
        if (all_sizes[k] <= most_servers || counts[k] > 0) streams.push_back(k);
    if (streams.empty()) streams.push_back(0);
    for (const std::size_t k : streams) unit = std::gcd(unit, all_sizes[k]);
    for (const std::size_t k : streams) sizes.push_back(all_sizes[k] / unit);
    reach = *std::max_element(sizes.begin(), sizes.end());
    smallest =
        static_cast<std::size_t>(std::min_element(sizes.begin(), sizes.end()) - sizes.begin());
}

ClassChain::ClassChain(const std::vector<std::int64_t>& sizes, const std::vector<double>& counts,
                       std::int64_t most_servers, double accuracy)
    : stream_count_(sizes.size()),
      classes_(sizes, counts, most_servers),
      accuracy_(accuracy),
      window_(classes_.reach, accuracy),
      form_(classes_.sizes),
      mix_loads_(classes_.sizes.size()),
      loads_(mix_loads_),
      scales_(mix_loads_),
      next_scales_(mix_loads_),
      unscaled_flows_(mix_loads_) {
    BusyDistribution start{0, {1.0}};
    for (std::size_t c = 0; c < loads_.size(); ++c)
        start.first += classes_.sizes[c] * static_cast<std::int64_t>(counts[classes_.streams[c]]);
    window_.assign(&start, 1);
}

void ClassChain::start_stationary(const std::int64_t* servers, const double* loads) {
    for (std::size_t c = 0; c < loads_.size(); ++c) loads_[c] = loads[classes_.streams[c]];
    form_.compute(*servers / classes_.unit, loads_.data());
    const BusyDistribution start{0, form_.probability()};
    window_.assign(&start, 1);
}

/// Fills in the flows from a distribution, and returns its total.
double ClassChain::report(const double* probability, Flow* flows) {
    const auto [total, mean] = window_.summarise(probability);
    double present = 0;
    for (std::size_t c = 0; c < loads_.size(); ++c)
        present += flows[classes_.streams[c]].present * static_cast<double>(classes_.sizes[c]);
    for (std::size_t k = 0; k < stream_count_; ++k)
        flows[k].blocked = 1, flows[k].admitted = flows[k].carried = 0;
    for (std::size_t c = 0; c < loads_.size(); ++c) {
        Flow& flow = flows[classes_.streams[c]];
        window_.split(probability, total, servers_ - classes_.sizes[c] + 1, flow);
        flow.carried = flow.present * share(mean, present);
    }
    return total;
}

void ClassChain::observe(const std::int64_t* servers, Flow* flows) {
    servers_ = *servers / classes_.unit;
    report(window_.newest(), flows);
}

void ClassChain::prepare(const StepFormula& formula) {
    alpha_ = formula.alpha;
    window_.prepare(formula, servers_);
    has_trial_ = false;
    mix_size_ = 0;
}

/// Recomputes the mix at the loads (29) if they have moved. Says whether they had.
bool ClassChain::update_mix(const double* probability, const Flow* flows) {
    // Just after servers drop nobody is admitted, and (29) would be infinite. Counting the states
    // above the servers as open brings it back to the number present.
    Flow overfull{};
    window_.split(probability, total_, servers_ + 1, overfull);
    const auto open_share = [&](std::size_t c) {
        return flows[classes_.streams[c]].admitted + overfull.blocked + class_trace;
    };
    // Scaling each load by z^size leaves the mix alone. With z the open share per server, the loads
    // stay near the numbers present, which also stand in where an open share is too small to trust.
    const std::size_t smallest = classes_.smallest;
    const double log_z =
        std::log(open_share(smallest)) / static_cast<double>(classes_.sizes[smallest]);
    double moved = 0, present = 0;
    for (std::size_t c = 0; c < loads_.size(); ++c) {
        const Flow& flow = flows[classes_.streams[c]];
        const double open = open_share(c),
                     trust = square(open) / (square(open) + square(trusted_share));
        const double correction = static_cast<double>(classes_.sizes[c]) * log_z - std::log(open);
        loads_[c] = (flow.present + least_load) *
                    std::exp(trust * std::max(correction, -deepest_correction));
        moved += flow.present * std::abs(loads_[c] - mix_loads_[c]) / loads_[c];
        present += flow.present;
    }
    const double stale =
        std::max(stale_mix_when_full, stale_mix_accuracies * square(open_share(smallest)));
    if (mix_size_ == window_.size() && moved <= stale * accuracy_ * present) return false;
    mix_loads_ = loads_;
    mix_size_ = window_.size();
    mix_.resize(mix_size_ * loads_.size());
    form_.conditional_mix(loads_.data(), window_.first(), window_.last(), mix_.data(), mix_size_);
    return true;
}

/// Scales each class's departures towards its flow (28), and all of them so that servers are freed
/// at exactly the total flow. Returns the relative change in flow.
double ClassChain::update_scales(const double* probability, const Flow* flows) {
    double wanted = 0, reached = 0;
    for (std::size_t c = 0; c < loads_.size(); ++c) {
        const Flow& flow = flows[classes_.streams[c]];
        const double expected =
            std::max(0.0, kernels().dot(probability, &mix_[c * mix_size_], mix_size_) / total_);
        const double freeing = flow.hazard * static_cast<double>(classes_.sizes[c]);
        // Going only half way lets the chain forget a wrong number of some class.
        next_scales_[c] = std::sqrt((flow.carried + class_trace) / (expected + class_trace));
        unscaled_flows_[c] = freeing * expected;
        wanted += freeing * flow.carried;
        reached += unscaled_flows_[c] * next_scales_[c];
    }
    const double trace = class_trace * alpha_, common = (wanted + trace) / (reached + trace);
    double change = 0;
    for (std::size_t c = 0; c < loads_.size(); ++c) {
        change += unscaled_flows_[c] * std::abs(common * next_scales_[c] - scales_[c]);
        scales_[c] = common * next_scales_[c];
    }
    // An error in flow matters only as far as the step gives it time to act.
    return change / (wanted + alpha_);
}

bool ClassChain::step(const double* estimate, const Flow* flows) {
    const std::size_t states = window_.size();
    jumps_.clear();
    for (std::size_t c = 0; c < loads_.size(); ++c) {
        const Flow& flow = flows[classes_.streams[c]];
        const std::int64_t size = classes_.sizes[c];
        const std::int64_t open = std::min(servers_, window_.last()) - size - window_.first() + 1;
        jumps_.push_back({static_cast<std::size_t>(size),
                          static_cast<std::size_t>(std::max<std::int64_t>(open, 0)), flow.births,
                          flow.hazard * scales_[c], &mix_[c * states]});
    }
    return chain_.solve(jumps_, states, alpha_, window_.past(), estimate,
                        step_accuracies * accuracy_, window_.trial());
}

bool ClassChain::solve(Flow* flows) {
    for (int pass = 0; pass < most_passes; ++pass) {
        const double* const estimate = has_trial_ ? window_.trial() : window_.predicted();
        total_ = report(estimate, flows);
        const bool mix_moved = update_mix(estimate, flows);
        const double flow_change = update_scales(estimate, flows);
        if (pass > 0 && !mix_moved && flow_change <= settled_flow_accuracies * accuracy_)
            return true;
        if (!step(estimate, flows)) return false;
        has_trial_ = true;
        window_.widen_for_trial(servers_);
    }
    return false;
}

void ClassChain::shape(std::size_t, const Flow*, const NodeWeights& weights, std::size_t count,
                       BusyDistribution& shape) {
    window_.interpolate(weights, count, shape);
    if (classes_.unit == 1) return;
    const auto unit = static_cast<std::size_t>(classes_.unit);
    std::vector<double> spread((shape.probability.size() - 1) * unit + 1);
    for (std::size_t i = 0; i < shape.probability.size(); ++i)
        spread[i * unit] = shape.probability[i];
    shape = {shape.first * classes_.unit, std::move(spread)};
}

double ClassChain::cost() const {
    return static_cast<double>(window_.size()) * (20 + chain_.cost()) +
           5.0 * static_cast<double>(window_.last()) * static_cast<double>(loads_.size());
}

}  // namespace lossq::detail
