#pragma once

#include <array>
#include <vector>

#include "transient/history/stay_kernel.hpp"

namespace lossq::detail {

/// The mean number of customers present, and the rate at which they leave.
struct Presence {
    double present, leaving;
};

/// A parabola over one cell of time, in Legendre coefficients.
struct Parabola {
    double mean, tilt, bow;

    static Parabola through(double first, double last, double mean) {
        return {mean, (last - first) / 2, (first + last) / 2 - mean};
    }

    /// The value and its two derivatives at the start (`side` -1) or end (+1) of a cell.
    std::array<double, 3> at_side(double side, double width) const {
        const double scale = 2 / width;
        return {mean + side * tilt + bow, (tilt + 3 * side * bow) * scale, 3 * bow * scale * scale};
    }
};

/// The past admission rate of one stream, and its convolutions with the stay: equations (9) and
/// (10). Each cell is integrated exactly against the survival function. Old cells are merged
/// wherever the stay can no longer tell them apart, so a step's cost does not grow with the
/// horizon.
class Admissions {
public:
    /// `accuracy` is the relative error in the departure rate that one merge may cause.
    Admissions(const StayKernel& kernel, double mean_stay, double start, double accuracy);

    /// What the recorded admissions leave at `time`; `nudge` picks the side of a jump.
    Presence at(double time, double nudge);

    /// What a cell of `width` that has just ended leaves, given `kernel.at(width)`.
    static Presence of_newest(const Parabola& cell, double width,
                              const std::array<double, 4>& integrals, double lasting);

    /// `throughput` is the departure rate against which errors are judged.
    void append(double end, const Parabola& cell, double throughput);

    /// The rounding error to expect in the departure rate.
    double noise() const { return noise_; }

    void shift_clock(double by);
    std::size_t cell_count() const { return cells_.size(); }

private:
    void compress(double throughput);
    void set_jumps(std::size_t joint);

    const StayKernel& kernel_;
    double mean_stay_, accuracy_, noise_ = 0;
    std::vector<Joint> joints_;  // cell i lies between joints i and i + 1
    std::vector<Parabola> cells_;
    std::size_t compress_at_ = 12;
};

}  // namespace lossq::detail
