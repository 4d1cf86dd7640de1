#pragma once

#include <array>
#include <vector>

#include "model/stay_law.hpp"
#include "transient/history/cell.hpp"

namespace lossq::detail {

/// Pools light neighbouring atoms at their mean, as far as blocking cannot show it within
/// `tolerance` under arrivals of up to `rate`.
Atoms pooled(const Atoms& atoms, double mean, double rate, double tolerance);

/// The stays that take one of a list of values, prepared for convolution. Zero is left out.
class AtomKernel {
public:
    explicit AtomKernel(const Atoms& atoms);

    /// The atoms rise. Their number is made a multiple of four, by copies of the last without
    /// weight.
    std::size_t size() const { return values_.size(); }
    const double* values() const { return values_.data(); }
    const double* weights() const { return weights_.data(); }

    Integrals at(double lag, double nudge) const;

    double weight_from(std::size_t atom) const { return sums_[atom].above; }
    double lasting() const { return weight_from(0); }
    double longest_stay() const { return values_.back(); }

private:
    /// The weight from one atom on, and the first three moments of those before it.
    struct Sums {
        double above;
        std::array<double, 3> moments;
    };

    std::vector<double> values_, weights_;
    std::vector<Sums> sums_;
};

}  // namespace lossq::detail
