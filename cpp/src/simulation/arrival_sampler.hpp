#pragma once

#include <vector>

#include "model/curve.hpp"
#include "simulation/random.hpp"

namespace lossq::detail {

/// Draws an exact non-homogeneous Poisson process: by inversion under a staircase that lies above
/// the rate, then by thinning.
class ArrivalSampler {
public:
    /// How far one replication has got.
    struct Cursor {
        double cycle_start = 0, area = 0;
        std::size_t segment = 0;
        double spacing = 1;  ///< one over the factor on the rate
    };

    ArrivalSampler(const Curve& rate, double end);

    /// The next arrival, or infinity if there is none by the end.
    double next(Cursor& cursor, Random& random) const;

private:
    struct Segment {
        double begin, area_before, area_after, upper, inverse_upper, lower;
    };

    void add_cell(double begin, double end, double first_value, double last_value);
    bool find_cell(Cursor& cursor) const;

    const Curve& rate_;
    double end_;
    std::vector<Segment> segments_;  // of one period if the rate repeats; none where it is zero
};

}  // namespace lossq::detail
