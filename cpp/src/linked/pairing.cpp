#include "linked/pairing.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "linked/tuning.hpp"

namespace lossq::detail {
namespace {

struct Tie {
    std::pair<std::size_t, std::size_t> ends;
    double strength = 0;
    bool is_direct = false;  // and not only by way of a third
};

std::vector<double> rough_traffic(const Topology& topology, const std::vector<double>& entering) {
    std::vector<double> traffic = entering;
    for (int sweep = 0; sweep < linked::ranking_sweeps; ++sweep) {
        std::vector<double> next = entering;
        for (std::size_t k = 0; k < traffic.size(); ++k) {
            const double refused = linked::assumed_blocking * traffic[k];
            for (const Link& link : topology.streams[k].then)
                next[link.stream] += link.probability * (traffic[k] - refused);
            for (const Link& link : topology.streams[k].overflow)
                next[link.stream] += link.probability * refused;
        }
        traffic.swap(next);
    }
    return traffic;
}

/// The linked pairs of axes, the strongest first.
std::vector<Tie> rank_ties(const Topology& topology, const std::vector<double>& traffic) {
    std::map<std::pair<std::size_t, std::size_t>, Tie> by_ends;
    for (std::size_t k = 0; k < traffic.size(); ++k) {
        const Topology::Stream& stream = topology.streams[k];
        const auto tie_to = [&](std::size_t other, double weight, bool is_direct = true) {
            for (const Topology::Hold& a : stream.holds)
                for (const Topology::Hold& b : topology.streams[other].holds) {
                    if (a.axis == b.axis) continue;
                    Tie& tie = by_ends[std::minmax(a.axis, b.axis)];
                    tie.ends = std::minmax(a.axis, b.axis);
                    tie.strength += weight * traffic[k];
                    tie.is_direct |= is_direct;
                }
        };
        tie_to(k, linked::tie_by_sharing);
        for (const Link& link : stream.then)
            tie_to(link.stream, linked::tie_by_then * link.probability);
        for (const Link& link : stream.overflow) {
            const double refused = linked::assumed_blocking * link.probability;
            tie_to(link.stream, linked::tie_by_overflow * refused);
            for (const Link& second : topology.streams[link.stream].overflow) {
                const double twice = refused * linked::assumed_blocking * second.probability;
                tie_to(second.stream, linked::tie_by_second_overflow * twice, false);
            }
        }
    }
    std::vector<Tie> ties;
    for (const auto& [ends, tie] : by_ends) ties.push_back(tie);
    std::stable_sort(ties.begin(), ties.end(),
                     [](const Tie& a, const Tie& b) { return a.strength > b.strength; });
    return ties;
}

std::size_t most_cells(const Topology::Axis& axis) { return std::min(axis.cells, axis.states); }

bool jumps_far(const Topology::Axis& axis) {
    return *axis.sizes.rbegin() > linked::largest_short_jump;
}

bool is_too_dear(const Topology::Axis& one, const Topology::Axis& other) {
    return jumps_far(one) && jumps_far(other) &&
           (one.sizes.size() + other.sizes.size() > linked::most_long_sizes ||
            std::max(one.states, other.states) > linked::most_long_states);
}

/// Roughly the half-width of a pair's matrix, which sets its cost.
std::size_t band(const Topology::Axis& rows, const Topology::Axis& columns) {
    const auto longest = static_cast<std::size_t>(*rows.sizes.rbegin());
    return std::min(longest, most_cells(rows)) * most_cells(columns);
}

/// Wide cells blur an axis that only overflow feeds, since its arrivals come and go with the state
/// of another. So those get the fine cells, but never two that are paired.
void share_out_cells(Topology& topology, const std::vector<double>& entering) {
    std::vector<bool> overflowed_to(topology.streams.size());
    for (const Topology::Stream& stream : topology.streams)
        for (const Link& link : stream.overflow) overflowed_to[link.stream] = true;
    const auto is_driven = [&](const Topology::Axis& axis) {
        return std::all_of(axis.streams.begin(), axis.streams.end(),
                           [&](std::size_t k) { return overflowed_to[k] && entering[k] == 0; });
    };
    const bool is_small = topology.pairs.size() <= linked::few_pairs;
    const std::size_t coarse = is_small ? linked::medium_cells : linked::coarse_cells;
    const auto refine = [&](Topology::Axis& axis) {
        if (!jumps_far(axis) &&
            std::none_of(axis.neighbours.begin(), axis.neighbours.end(), [&](std::size_t other) {
                return most_cells(topology.axes[other]) > coarse;
            }))
            axis.cells = linked::fine_cells;
    };
    for (Topology::Axis& axis : topology.axes)
        axis.cells = jumps_far(axis) ? linked::coarse_cells : coarse;
    // From the last, since streams without limit come after the pools and spread the furthest.
    for (auto axis = topology.axes.rbegin(); axis != topology.axes.rend(); ++axis)
        if (is_driven(*axis)) refine(*axis);
    if (is_small)
        for (Topology::Axis& axis : topology.axes) refine(axis);
}

}  // namespace

void choose_pairs(Topology& topology, const std::vector<double>& entering) {
    const bool is_large = topology.axes.size() > linked::few_axes;
    for (const Tie& tie : rank_ties(topology, rough_traffic(topology, entering))) {
        const auto [first, second] = tie.ends;
        if (is_too_dear(topology.axes[first], topology.axes[second])) continue;
        std::vector<std::size_t>& of_first = topology.axes[first].neighbours;
        std::vector<std::size_t>& of_second = topology.axes[second].neighbours;
        const std::size_t enough =
            is_large && !tie.is_direct ? linked::least_neighbours : linked::usual_neighbours;
        if (std::min(of_first.size(), of_second.size()) >= enough ||
            std::max(of_first.size(), of_second.size()) >= linked::most_neighbours)
            continue;
        of_first.push_back(second), of_second.push_back(first);
        topology.pairs.push_back({first, second});
    }
    share_out_cells(topology, entering);
    for (Topology::Pair& pair : topology.pairs)
        if (band(topology.axes[pair.columns], topology.axes[pair.rows]) <
            band(topology.axes[pair.rows], topology.axes[pair.columns]))
            std::swap(pair.rows, pair.columns);
}

}  // namespace lossq::detail
