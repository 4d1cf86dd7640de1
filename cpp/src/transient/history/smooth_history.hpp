#pragma once

#include <vector>

#include "transient/history/smooth_kernel.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {

/// Past admissions, and their convolutions (9) and (10) with the continuous part of a stay. Each
/// cell is integrated exactly against the survival function. Old cells are merged wherever the stay
/// can no longer tell them apart, so a step's cost does not grow with the horizon.
class SmoothHistory {
public:
    /// `accuracy` is the relative error in the departure rate that one merge may cause.
    SmoothHistory(const SmoothKernel& kernel, double mean_stay, double start, double accuracy);

    /// What the recorded admissions leave at `time`; `nudge` picks the side of a jump.
    Presence at(double time, double nudge);

    /// `throughput` is the departure rate against which errors are judged.
    void append(double end, const Parabola& cell, double throughput);

    /// The rounding error to expect in the departure rate.
    double noise() const { return noise_; }

    double end() const { return joints_.back().time; }
    void shift_clock(double by);
    std::size_t cell_count() const { return cells_.size(); }

private:
    void compress(double throughput);
    void set_jumps(std::size_t joint);

    const SmoothKernel& kernel_;
    double mean_stay_, accuracy_, noise_ = 0;
    std::vector<Joint> joints_;  // cell i lies between joints i and i + 1
    std::vector<Parabola> cells_;
    std::size_t compress_at_ = tuning::cells_between_merges;
};

}  // namespace lossq::detail
