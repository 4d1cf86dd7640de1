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

std::vector<double> rough_traffic(const Wiring& wiring, const std::vector<double>& entering) {
    std::vector<double> traffic = entering;
    for (int sweep = 0; sweep < linked::ranking_sweeps; ++sweep) {
        std::vector<double> next = entering;
        for (std::size_t k = 0; k < traffic.size(); ++k) {
            const double refused = linked::assumed_blocking * traffic[k];
            for (const Link& link : wiring.streams[k].then)
                next[link.stream] += link.probability * (traffic[k] - refused);
            for (const Link& link : wiring.streams[k].overflow)
                next[link.stream] += link.probability * refused;
        }
        traffic.swap(next);
    }
    return traffic;
}

/// The linked pairs of axes, the strongest first.
std::vector<Tie> rank_ties(const Wiring& wiring, const std::vector<double>& traffic) {
    std::map<std::pair<std::size_t, std::size_t>, Tie> by_ends;
    for (std::size_t k = 0; k < traffic.size(); ++k) {
        const Wiring::Stream& stream = wiring.streams[k];
        const auto tie_to = [&](std::size_t other, double weight, bool is_direct = true) {
            for (const Wiring::Hold& a : stream.holds)
                for (const Wiring::Hold& b : wiring.streams[other].holds) {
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
            for (const Link& second : wiring.streams[link.stream].overflow) {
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

std::size_t most_cells(const Wiring::Axis& axis) { return std::min(axis.cells, axis.states); }

bool jumps_far(const Wiring::Axis& axis) {
    return *axis.sizes.rbegin() > linked::largest_short_jump;
}

bool is_too_dear(const Wiring::Axis& one, const Wiring::Axis& other) {
    return jumps_far(one) && jumps_far(other) &&
           (one.sizes.size() + other.sizes.size() > linked::most_long_sizes ||
            std::max(one.states, other.states) > linked::most_long_states);
}

/// Roughly the half-width of a pair's matrix, which sets its cost.
std::size_t band(const Wiring::Axis& rows, const Wiring::Axis& columns) {
    const auto longest = static_cast<std::size_t>(*rows.sizes.rbegin());
    return std::min(longest, most_cells(rows)) * most_cells(columns);
}

/// Wide cells blur an axis that only overflow feeds, since its arrivals come and go with the state
/// of another. So those get the fine cells, but never two that are paired.
void share_out_cells(Wiring& wiring, const std::vector<double>& entering) {
    std::vector<bool> overflowed_to(wiring.streams.size());
    for (const Wiring::Stream& stream : wiring.streams)
        for (const Link& link : stream.overflow) overflowed_to[link.stream] = true;
    const auto is_driven = [&](const Wiring::Axis& axis) {
        return std::all_of(axis.streams.begin(), axis.streams.end(),
                           [&](std::size_t k) { return overflowed_to[k] && entering[k] == 0; });
    };
    const bool is_small = wiring.pairs.size() <= linked::few_pairs;
    const std::size_t coarse = is_small ? linked::medium_cells : linked::coarse_cells;
    const auto refine = [&](Wiring::Axis& axis) {
        if (!jumps_far(axis) &&
            std::none_of(axis.neighbours.begin(), axis.neighbours.end(), [&](std::size_t other) {
                return most_cells(wiring.axes[other]) > coarse;
            }))
            axis.cells = linked::fine_cells;
    };
    for (Wiring::Axis& axis : wiring.axes)
        axis.cells = jumps_far(axis) ? linked::coarse_cells : coarse;
    // From the last, since streams without limit come after the pools and spread the furthest.
    for (auto axis = wiring.axes.rbegin(); axis != wiring.axes.rend(); ++axis)
        if (is_driven(*axis)) refine(*axis);
    if (is_small)
        for (Wiring::Axis& axis : wiring.axes) refine(axis);
}

}  // namespace

void choose_pairs(Wiring& wiring, const std::vector<double>& entering) {
    const bool is_large = wiring.axes.size() > linked::few_axes;
    for (const Tie& tie : rank_ties(wiring, rough_traffic(wiring, entering))) {
        const auto [first, second] = tie.ends;
        if (is_too_dear(wiring.axes[first], wiring.axes[second])) continue;
        std::vector<std::size_t>& of_first = wiring.axes[first].neighbours;
        std::vector<std::size_t>& of_second = wiring.axes[second].neighbours;
        const std::size_t enough =
            is_large && !tie.is_direct ? linked::least_neighbours : linked::usual_neighbours;
        if (std::min(of_first.size(), of_second.size()) >= enough ||
            std::max(of_first.size(), of_second.size()) >= linked::most_neighbours)
            continue;
        of_first.push_back(second), of_second.push_back(first);
        wiring.pairs.push_back({first, second});
    }
    share_out_cells(wiring, entering);
    for (Wiring::Pair& pair : wiring.pairs)
        if (band(wiring.axes[pair.columns], wiring.axes[pair.rows]) <
            band(wiring.axes[pair.rows], wiring.axes[pair.columns]))
            std::swap(pair.rows, pair.columns);
}

}  // namespace lossq::detail
