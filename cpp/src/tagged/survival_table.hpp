#pragma once

#include <vector>

#include "model/stay_law.hpp"

namespace lossq::detail {

/// A survival function as straight pieces, which jump at its heavy atoms and end at 0.
class SurvivalTable {
public:
    struct Piece {
        double begin, end, first, last;
        double area_before;
    };
    struct Point {
        double survival, area;  ///< `area` is the integral from 0
    };

    /// The `error` is less in the tail, which weighs more in the moments.
    SurvivalTable(const StayLaw& law, double error);

    const std::vector<Piece>& pieces() const { return pieces_; }
    const std::vector<double>& jumps() const { return jumps_; }
    double end() const { return pieces_.back().end; }
    double mean() const { return mean_; }

    Point at(double x) const;
    /// Where the integral reaches `area`.
    double with_area(double area) const;

private:
    void add(const StayLaw& law, double error, double begin, double end, double first, double last);

    std::vector<Piece> pieces_;
    std::vector<double> jumps_;
    double mean_ = 0;
};

}  // namespace lossq::detail
