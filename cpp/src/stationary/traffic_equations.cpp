#include "stationary/traffic_equations.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// With this many visits for each customer who enters a loop, its traffic counts as unbounded.
constexpr double most_visits = 1e9;
// Chances that add up to 1 within this leave no way out.
constexpr double rounding_in_chances = 1e-14;
// Blocking may be what lets anyone leave a loop, so it gets time to answer a change.
constexpr double largest_scaling = 2;
// The power of a scaling grows while it keeps its direction, and is cut when it turns.
constexpr double push_growth = 1.2, push_cut = 0.25;
// The share of a fixed population replaced in its shortest stay: too little to show in the rates,
// and enough for a loop not to count as unbounded.
constexpr double replaced_per_stay = 1e-6;

std::vector<std::vector<std::size_t>> next_streams(const Problem& problem) {
    std::vector<std::vector<std::size_t>> next;
    for (const Problem::Stream& stream : problem.streams) {
        next.emplace_back();
        for (const auto* links : {&stream.destinations, &stream.overflow})
            for (const Link& link : *links) next.back().push_back(link.stream);
    }
    return next;
}

double replacement_rate(const Problem& problem) {
    double rate = 0;
    for (const Problem::Stream& stream : problem.streams)
        if (stream.fixed_population) rate = std::max(rate, replaced_per_stay / stream.stay->mean);
    return rate;
}

}  // namespace

TrafficEquations::TrafficEquations(const Problem& problem)
    : problem_(problem),
      loops_(next_streams(problem)),
      replacement_(replacement_rate(problem)),
      pushes_(loops_.members.size()),
      offered_(problem.streams.size()) {}

double TrafficEquations::external(std::size_t k) const {
    const Problem::Stream& stream = problem_.streams[k];
    return stream.arrivals->at(0) +
           replacement_ * static_cast<double>(stream.fixed_population.value_or(0));
}

double TrafficEquations::present(std::size_t k, const ReducedLoad& blocking) const {
    return offered_[k] * blocking.admitted(k) * problem_.streams[k].stay->mean;
}

std::vector<std::size_t> TrafficEquations::hubs(const ReducedLoad& blocking) const {
    std::vector<std::size_t> found;
    for (std::size_t i = 0; i < pushes_.size(); ++i)
        if (const std::vector<std::size_t>& loop = loops_.members[i]; pushes_[i].is_closed)
            found.push_back(*std::max_element(loop.begin(), loop.end(), [&](auto a, auto b) {
                return present(a, blocking) < present(b, blocking);
            }));
    return found;
}

/// Scales a loop's rates so that as many leave it as enter. Sweeps alone would take as many rounds
/// as a customer does.
void TrafficEquations::rebalance(const std::vector<std::size_t>& loop,
                                 const ReducedLoad& blocking) {
    double entering = 0, leaving = 0, replaced = 0, visits = 0;
    for (const std::size_t k : loop) {
        const Problem::Stream& stream = problem_.streams[k];
        const auto way_out = [&](const std::vector<Link>& links) {
            double chance = 1;
            for (const Link& link : links)
                if (loops_.of_node[link.stream] == loops_.of_node[k]) chance -= link.probability;
            return chance < rounding_in_chances ? 0 : chance;
        };
        entering += external(k);
        for (const auto& [from, probability] : stream.sources)
            if (loops_.of_node[from] != loops_.of_node[k])
                entering += probability * offered_[from] * blocking.admitted(from);
        for (const auto& [from, probability] : stream.overflow_sources)
            if (loops_.of_node[from] != loops_.of_node[k])
                entering += probability * offered_[from] * blocking.blocked(from);
        leaving += offered_[k] * (blocking.admitted(k) * way_out(stream.destinations) +
                                  blocking.blocked(k) * way_out(stream.overflow));
        if (stream.fixed_population) replaced += replacement_ * present(k, blocking);
        visits += offered_[k];
    }
    // Near the limit of the servers each scaling is slight, so it is raised to a growing power.
    Push& push = pushes_[loops_.of_node[loop[0]]];
    push.is_closed = replaced > leaving;
    leaving += replaced;
    const double imbalance = entering - leaving;
    push.power =
        std::max(1.0, push.power * (imbalance * push.imbalance > 0 ? push_growth : push_cut));
    push.imbalance =
        !push.is_closed && std::abs(imbalance) > rounding_in_chances * entering ? imbalance : 0;
    double factor = entering > 0 ? largest_scaling : 0;
    if (leaving > 0)
        factor = std::clamp(std::pow(entering / leaving, push.power), 1 / largest_scaling,
                            largest_scaling);
    for (const std::size_t k : loop) offered_[k] *= factor;
    if (visits > most_visits * entering && factor > 1) runaway_ = &loop;
}

double TrafficEquations::sweep(const ReducedLoad& blocking, double damping) {
    const std::vector<double> before = offered_;
    runaway_ = nullptr;
    for (const std::vector<std::size_t>& loop : loops_.members) {
        for (const std::size_t k : loop) {
            const Problem::Stream& stream = problem_.streams[k];
            double rate = external(k);
            for (const auto& [from, probability] : stream.sources)
                rate += probability * offered_[from] * blocking.admitted(from);
            for (const auto& [from, probability] : stream.overflow_sources)
                rate += probability * offered_[from] * blocking.blocked(from);
            offered_[k] = rate;
        }
        rebalance(loop, blocking);
    }
    double change = 0;
    const double least = 1e-30 * sum_of(offered_);
    for (std::size_t k = 0; k < before.size(); ++k)
        change = std::max(
            change, share(std::abs(offered_[k] - before[k]), offered_[k] + before[k] + least));
    for (std::size_t k = 0; k < before.size(); ++k)
        offered_[k] += damping * (before[k] - offered_[k]);
    return change;
}

}  // namespace lossq::detail
