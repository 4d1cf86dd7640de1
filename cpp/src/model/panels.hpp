#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <lossq/rate.hpp>
#include <vector>

namespace lossq::detail {

/// A polynomial on `[begin, begin + width)`, in the fraction of the width covered.
struct Panel {
    static constexpr std::size_t terms = 7;

    double begin, width;
    std::array<double, terms> coefficient;

    double end() const { return begin + width; }
    double operator()(double x) const;
    double slope(double x) const;
    /// The integral of `x^power` times the polynomial, from `begin` to `upto`.
    double moment(int power, double upto) const;
    /// The same polynomial on part of its range.
    Panel part(double from, double to) const;
};

/// A function on adjoining panels from 0, and zero beyond the last.
class Panels {
public:
    Panels() = default;
    explicit Panels(std::vector<Panel> panels);

    const std::vector<Panel>& all() const { return panels_; }
    bool empty() const { return panels_.empty(); }
    double end() const { return panels_.empty() ? 0 : panels_.back().end(); }
    const Panel& find(double x) const;
    double operator()(double x) const { return x < end() ? find(x)(x) : 0; }
    double moment(int power) const;

private:
    std::vector<Panel> panels_;
};

/// Fits a continuous, falling function between `edges`, splitting until the error at x is within
/// `tolerance(x)`. A singularity at 0 is cut off at `shortest`, and shows as a jump there.
Panels fit_panels(const BatchFunction& function, const std::vector<double>& edges,
                  const std::function<double(double)>& tolerance, double shortest);

inline constexpr double finest_fit = 1e-10;

/// Fits a survival function whose integral is about `mean`, as far as its tail matters.
/// A known `kink` becomes an edge, which spares the search for it.
Panels fit_survival(const BatchFunction& survival, double mean, double accuracy = finest_fit,
                    double kink = 0);

/// `first + weight * second`.
Panels added(const Panels& first, double weight, const Panels& second);

/// Evaluates a scalar function in batches.
template <class Function>
BatchFunction batched(Function function) {
    return [function](const double* points, double* values, std::size_t count) {
        for (std::size_t i = 0; i < count; ++i) values[i] = function(points[i]);
    };
}

}  // namespace lossq::detail
