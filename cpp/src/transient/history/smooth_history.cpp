#include "transient/history/smooth_history.hpp"

#include <algorithm>
#include <cmath>

#include "model/curve.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

constexpr double rounding = 1e-16;
// A cell's bow and tilt go at these ages, in widths, if they have grown to this many throughputs.
constexpr double bow_age = 1e3, tilt_age = 1e5, cancelling = 1e7;
// A new cell is blunted as if this share of a stay had passed.
constexpr double soon = 0.01;

/// The jumps at the two ends of a narrow cell nearly cancel once it is `age` widths old. Its detail
/// goes before the rounding error of that can matter.
Parabola blunted(Parabola cell, double age, double throughput) {
    if (age > bow_age && std::abs(cell.bow) * square(age) > cancelling * throughput) cell.bow = 0;
    if (age > tilt_age && std::abs(cell.tilt) * age > cancelling * throughput) cell.tilt = 0;
    return cell;
}

}  // namespace

SmoothHistory::SmoothHistory(const SmoothKernel& kernel, double mean_stay, double start,
                             double accuracy)
    : kernel_(kernel), mean_stay_(mean_stay), accuracy_(accuracy), joints_{{{}, start, 0}} {}

Presence SmoothHistory::at(double time, double nudge) {
    double sums[2];
    kernels().sum_history(kernel_.table(), joints_.data(), joints_.size(), time, nudge, sums);
    return {sums[0], -sums[1]};
}

void SmoothHistory::append(double end, const Parabola& cell, double throughput) {
    // A very narrow cell can grow old within a few steps, before the next compression.
    cells_.push_back(blunted(cell, soon * mean_stay_ / (end - joints_.back().time), throughput));
    joints_.push_back({{}, end, 0});
    if (cells_.size() >= compress_at_) return compress(throughput);
    set_jumps(cells_.size() - 1);
    set_jumps(cells_.size());
}

void SmoothHistory::set_jumps(std::size_t index) {
    Joint& joint = joints_[index];
    std::array<double, 3> before{}, after{};
    if (index > 0) before = cells_[index - 1].at_side(1, joint.time - joints_[index - 1].time);
    if (index < cells_.size())
        after = cells_[index].at_side(-1, joints_[index + 1].time - joint.time);
    for (std::size_t i = 0; i < 3; ++i) joint.jump[i] = after[i] - before[i];
}

void SmoothHistory::compress(double throughput) {
    const double now = joints_.back().time, allowed = accuracy_ * throughput;
    std::size_t next = 0, kept = 0;
    while (next + 1 < cells_.size() &&
           now - joints_[next + 1].time > kernel_.longest_stay() + time_fuzz(now))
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
            const double error =
                kernel_.merging_error(end.panel, width, found) * std::max(1.0, width / mean_stay_);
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
            rounding * (std::abs(cells_[i].mean) +
                        (2 * std::abs(cells_[i].tilt) + 12 * std::abs(cells_[i].bow) * age) * age);
    }
    compress_at_ =
        kept + std::max(tuning::cells_between_merges, kept / tuning::growth_between_merges);
}

void SmoothHistory::shift_clock(double by) {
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
