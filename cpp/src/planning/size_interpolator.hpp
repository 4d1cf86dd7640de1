#pragma once

#include <lossq/result.hpp>
#include <map>
#include <vector>

namespace lossq::detail {

/// Results at many sizes of one pool. They change smoothly with the size, so only some need to be
/// solved: the rest are interpolated, wherever two orders of interpolation agree.
class SizeInterpolator {
public:
    /// `sizes` rise, and there are at least `planning::fewest_to_interpolate`.
    SizeInterpolator(std::vector<double> sizes, double tolerance);

    /// The indices of the sizes to solve next. When there are none, the others can be interpolated.
    std::vector<std::size_t> wanted() const;
    /// `result` must outlive this.
    void add(std::size_t index, const Result& result);

    bool is_solved(std::size_t index) const { return solved_.count(index) > 0; }
    /// All that `complete_blend` needs.
    Result interpolated(std::size_t index) const;

private:
    struct Solved {
        const Result* result;
        std::vector<double> smooth;  // its figures in a row, with shares by their logarithms
    };

    Result from_nearest(std::size_t index, std::size_t points) const;

    std::vector<double> sizes_;
    double tolerance_;
    std::map<std::size_t, Solved> solved_;
};

}  // namespace lossq::detail
