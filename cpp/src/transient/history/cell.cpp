#include "transient/history/cell.hpp"

#include <algorithm>
#include <cmath>

namespace lossq::detail {
namespace {

/// Where a cell sits inside a larger one that spans -1 to 1.
struct Placement {
    double centre, half_width;
};

Parabola share_of_projection(const Parabola& cell, Placement place) {
    const auto [c, h] = place;
    return {
        h * cell.mean, h * (3 * c * cell.mean + h * cell.tilt),
        h * (2.5 * (3 * c * c + h * h - 1) * cell.mean + 5 * c * h * cell.tilt + h * h * cell.bow)};
}

/// A bound on the gap between a cell and the merged parabola over it.
double gap(const Parabola& cell, Placement place, const Parabola& merged) {
    const auto [c, h] = place;
    return std::abs(merged.mean + c * merged.tilt + (3 * c * c + h * h - 1) / 2 * merged.bow -
                    cell.mean) +
           std::abs(h * (merged.tilt + 3 * c * merged.bow) - cell.tilt) +
           std::abs(h * h * merged.bow - cell.bow);
}

}  // namespace

Parabola merge(const Parabola& older, const Parabola& newer, double older_share, Gap& found) {
    const Placement left{older_share - 1, older_share}, right{older_share, 1 - older_share};
    const Parabola a = share_of_projection(older, left), b = share_of_projection(newer, right);
    const Parabola merged{a.mean + b.mean, a.tilt + b.tilt, a.bow + b.bow};
    const double older_gap = gap(older, left, merged), newer_gap = gap(newer, right, merged);
    found = {std::max(older_gap, newer_gap),
             older_gap * older_share + newer_gap * (1 - older_share)};
    return merged;
}

}  // namespace lossq::detail
