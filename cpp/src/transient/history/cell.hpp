// The admission rate is kept as a parabola over each cell of time.
#pragma once

#include <array>

namespace lossq::detail {

/// The mean number of customers present, and the rate at which they leave.
struct Presence {
    double present = 0, leaving = 0;

    Presence& operator+=(const Presence& other) {
        present += other.present, leaving += other.leaving;
        return *this;
    }
};

/// A survival function and its first three integrals from 0, at one lag.
using Integrals = std::array<double, 4>;

/// How far one curve is from another: at worst, and on average.
struct Gap {
    double worst, typical;
};

/// A parabola over one cell of time, in Legendre coefficients.
struct Parabola {
    double mean, tilt, bow;

    static Parabola through(double first, double last, double mean) {
        return {mean, (last - first) / 2, (first + last) / 2 - mean};
    }

    /// The value at `x`, which runs from -1 to 1 over the cell.
    double at(double x) const { return mean + x * tilt + (1.5 * x * x - 0.5) * bow; }

    /// The value and its two derivatives at the start (`side` -1) or end (+1) of a cell.
    std::array<double, 3> at_side(double side, double width) const {
        const double scale = 2 / width;
        return {mean + side * tilt + bow, (tilt + 3 * side * bow) * scale, 3 * bow * scale * scale};
    }

    /// What these admissions leave as their cell ends, given the stay's integrals over its width.
    Presence presence(double width, const Integrals& stay, double lasting) const {
        const auto start = at_side(-1, width);
        return {start[0] * stay[1] + start[1] * stay[2] + start[2] * stay[3],
                at(1) * lasting - (start[0] * stay[0] + start[1] * stay[1] + start[2] * stay[2])};
    }
};

/// The least-squares parabola over two cells, which keeps their first three moments.
Parabola merge(const Parabola& older, const Parabola& newer, double older_share, Gap& found);

}  // namespace lossq::detail
