#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace lossq::detail {

/// The stationary distribution of busy servers under several classes, by Kaufman's recursion.
/// Loads count customers, not servers.
class ProductForm {
public:
    explicit ProductForm(std::vector<std::int64_t> sizes);

    void compute(std::int64_t servers, const double* loads);

    /// From 0 busy upwards. It ends early where the rest underflows.
    const std::vector<double>& probability() const { return probability_; }

    /// The chance that fewer than `needed` servers are free.
    double blocked(std::int64_t needed) const;
    /// One minus `blocked`, accurate also when it is tiny.
    double admitted(std::int64_t needed) const;

    /// The mean number of each class given the total busy, for totals `first` to `last`.
    /// `mix[k * stride + j - first]` is that of class k given j.
    void conditional_mix(const double* loads, std::int64_t first, std::int64_t last, double* mix,
                         std::size_t stride);

private:
    double fill_weights(std::int64_t servers, const double* loads);

    std::vector<std::int64_t> sizes_;
    std::int64_t largest_size_, servers_ = 0;
    std::vector<double> probability_, cumulative_, work_;
};

}  // namespace lossq::detail
