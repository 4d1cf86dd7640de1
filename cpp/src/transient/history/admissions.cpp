#include "transient/history/admissions.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"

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

/// The least-squares parabola over two cells, which keeps their first three moments.
Parabola merge(const Parabola& older, const Parabola& newer, double older_share, Gap& found) {
    const Placement left{older_share - 1, older_share}, right{older_share, 1 - older_share};
    const Parabola a = share_of_projection(older, left), b = share_of_projection(newer, right);
    const Parabola merged{a.mean + b.mean, a.tilt + b.tilt, a.bow + b.bow};
    const double older_gap = gap(older, left, merged), newer_gap = gap(newer, right, merged);
    found = {std::max(older_gap, newer_gap),
             older_gap * older_share + newer_gap * (1 - older_share)};
    return merged;
}

/// The jumps at the two ends of a narrow cell nearly cancel once it is `age` widths old. Its detail
/// goes before the rounding error of that can matter.
Parabola blunted(Parabola cell, double age, double throughput) {
    if (age > 1e3 && std::abs(cell.bow) * square(age) > 1e7 * throughput) cell.bow = 0;
    if (age > 1e5 && std::abs(cell.tilt) * age > 1e7 * throughput) cell.tilt = 0;
    return cell;
}

}  // namespace

Admissions::Admissions(const StayKernel& kernel, double mean_stay, double start, double accuracy)
    : kernel_(kernel), mean_stay_(mean_stay), accuracy_(accuracy), joints_{{{}, start, 0}} {}

Presence Admissions::at(double time, double nudge) {
    double sums[2];
    kernels().sum_history(kernel_.table(), joints_.data(), joints_.size(), time, nudge, sums);
    return {sums[0], -sums[1]};
}

Presence Admissions::of_newest(const Parabola& cell, double width,
                               const std::array<double, 4>& integrals, double lasting) {
    const auto start = cell.at_side(-1, width);
    const double last = cell.mean + cell.tilt + cell.bow;
    return {start[0] * integrals[1] + start[1] * integrals[2] + start[2] * integrals[3],
            last * lasting -
                (start[0] * integrals[0] + start[1] * integrals[1] + start[2] * integrals[2])};
}

void Admissions::append(double end, const Parabola& cell, double throughput) {
    // A very narrow cell can grow old within a few steps, before the next compression.
    cells_.push_back(blunted(cell, 0.01 * mean_stay_ / (end - joints_.back().time), throughput));
    joints_.push_back({{}, end, 0});
    if (cells_.size() >= compress_at_) return compress(throughput);
    set_jumps(cells_.size() - 1);
    set_jumps(cells_.size());
}

void Admissions::set_jumps(std::size_t index) {
    Joint& joint = joints_[index];
    std::array<double, 3> before{}, after{};
    if (index > 0) before = cells_[index - 1].at_side(1, joint.time - joints_[index - 1].time);
    if (index < cells_.size())
        after = cells_[index].at_side(-1, joints_[index + 1].time - joint.time);
    for (std::size_t i = 0; i < 3; ++i) joint.jump[i] = after[i] - before[i];
}

void Admissions::compress(double throughput) {
    const double now = joints_.back().time, allowed = accuracy_ * throughput;
    std::size_t next = 0, kept = 0;
    while (next + 1 < cells_.size() &&
           now - joints_[next + 1].time > kernel_.longest_stay() * (1 + 1e-9))
        ++next;
    joints_[0] = joints_[next];
    for (; next < cells_.size(); ++next) {
        const Joint end = joints_[next + 1];
        Parabola cell = cells_[next];
        if (kept > 0) {
            const double begin = joints_[kept - 1].time, width = end.time - begin;
            Gap found{};
            const Parabola merged =
                merge(cells_[kept - 1], cell, (joints_[kept].time - begin) / width, found);
            // A wide cell's error in the number present outweighs that in the departure rate.
            const double error = kernel_.merging_error(now - end.time, end.panel, width, found) *
                                 std::max(1.0, width / mean_stay_);
            if (error <= allowed) cell = merged, --kept;
        }
        cells_[kept] =
            blunted(cell, (now - end.time) / (end.time - joints_[kept].time), throughput);
        joints_[++kept] = end;
    }
    cells_.resize(kept);
    joints_.resize(kept + 1);
    for (std::size_t i = 0; i <= kept; ++i) set_jumps(i);
    noise_ = 0;
    for (std::size_t i = 0; i < kept; ++i) {
        const double age = (now - joints_[i].time) / (joints_[i + 1].time - joints_[i].time);
        noise_ +=
            1e-16 * (std::abs(cells_[i].mean) +
                     (2 * std::abs(cells_[i].tilt) + 12 * std::abs(cells_[i].bow) * age) * age);
    }
    compress_at_ = kept + std::max<std::size_t>(12, kept / 4);
}

void Admissions::shift_clock(double by) {
    // Rounding can close up the narrowest cells, and moves the ends of the rest.
    joints_[0].time += by;
    std::size_t kept = 0;
    for (std::size_t i = 0; i < cells_.size(); ++i) {
        Joint end = joints_[i + 1];
        end.time += by;
        if (end.time <= joints_[kept].time) continue;
        cells_[kept] = cells_[i];
        joints_[++kept] = end;
    }
    cells_.resize(kept);
    joints_.resize(kept + 1);
    for (std::size_t i = 0; i <= kept; ++i) set_jumps(i);
}

}  // namespace lossq::detail
