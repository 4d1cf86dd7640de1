#include "stationary/traffic_equations.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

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

}  // namespace

TrafficEquations::TrafficEquations(const Problem& problem)
    : problem_(problem), offered_(problem.streams.size()) {
    find_loops();
    pushes_.resize(loops_.size());
}

/// Kosaraju's two searches, without recursion since a line of streams may be long.
void TrafficEquations::find_loops() {
    const std::size_t count = offered_.size();
    std::vector<bool> seen(count);
    std::vector<std::size_t> finished;
    std::vector<std::pair<std::size_t, std::size_t>> path;  // a stream, and its links followed
    for (std::size_t root = 0; root < count; ++root) {
        if (!seen[root]) seen[root] = true, path.emplace_back(root, 0);
        while (!path.empty()) {
            const Problem::Stream& stream = problem_.streams[path.back().first];
            const std::size_t link = path.back().second++, onward = stream.destinations.size();
            if (link == onward + stream.overflow.size()) {
                finished.push_back(path.back().first), path.pop_back();
                continue;
            }
            const std::size_t next =
                (link < onward ? stream.destinations[link] : stream.overflow[link - onward]).stream;
            if (!seen[next]) seen[next] = true, path.emplace_back(next, 0);
        }
    }
    loop_of_.assign(count, count);
    for (auto root = finished.rbegin(); root != finished.rend(); ++root) {
        if (loop_of_[*root] < count) continue;
        loop_of_[*root] = loops_.size();
        std::vector<std::size_t>& loop = loops_.emplace_back(1, *root);
        for (std::size_t done = 0; done < loop.size(); ++done) {
            const Problem::Stream& stream = problem_.streams[loop[done]];
            for (const auto* sources : {&stream.sources, &stream.overflow_sources})
                for (const Link& source : *sources)
                    if (loop_of_[source.stream] == count)
                        loop_of_[source.stream] = loop_of_[*root], loop.push_back(source.stream);
        }
    }
    // In the order of the first search, traffic runs forwards wherever it can.
    for (std::vector<std::size_t>& loop : loops_) loop.clear();
    for (auto k = finished.rbegin(); k != finished.rend(); ++k) loops_[loop_of_[*k]].push_back(*k);
}

/// Scales a loop's rates so that as many leave it as enter. Sweeps alone would take as many rounds
/// as a customer does.
void TrafficEquations::rebalance(const std::vector<std::size_t>& loop,
                                 const ReducedLoad& blocking) {
    double entering = 0, leaving = 0, visits = 0;
    for (const std::size_t k : loop) {
        const Problem::Stream& stream = problem_.streams[k];
        const auto way_out = [&](const std::vector<Link>& links) {
            double chance = 1;
            for (const Link& link : links)
                if (loop_of_[link.stream] == loop_of_[k]) chance -= link.probability;
            return chance < rounding_in_chances ? 0 : chance;
        };
        entering += stream.arrivals->at(0);
        for (const auto& [from, probability] : stream.sources)
            if (loop_of_[from] != loop_of_[k])
                entering += probability * offered_[from] * blocking.admitted(from);
        for (const auto& [from, probability] : stream.overflow_sources)
            if (loop_of_[from] != loop_of_[k])
                entering += probability * offered_[from] * blocking.blocked(from);
        leaving += offered_[k] * (blocking.admitted(k) * way_out(stream.destinations) +
                                  blocking.blocked(k) * way_out(stream.overflow));
        visits += offered_[k];
    }
    // Near the limit of the servers each scaling is slight, so it is raised to a growing power.
    Push& push = pushes_[loop_of_[loop[0]]];
    const double imbalance = entering - leaving;
    push.power =
        std::max(1.0, push.power * (imbalance * push.imbalance > 0 ? push_growth : push_cut));
    push.imbalance = std::abs(imbalance) > rounding_in_chances * entering ? imbalance : 0;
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
    for (const std::vector<std::size_t>& loop : loops_) {
        for (const std::size_t k : loop) {
            const Problem::Stream& stream = problem_.streams[k];
            double rate = stream.arrivals->at(0);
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
