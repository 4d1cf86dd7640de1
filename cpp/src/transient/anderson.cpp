#include "transient/anderson.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace lossq::detail {
namespace {

// A direction counts if this share of its squared length is new, and that is more than rounding.
constexpr double new_direction = 1e-10, rounded_length = 1e-30;

double dot(const std::vector<double>& a, const std::vector<double>& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

void subtract(std::vector<double>& from, double factor, const std::vector<double>& values) {
    for (std::size_t i = 0; i < from.size(); ++i) from[i] -= factor * values[i];
}

}  // namespace

void Anderson::advance(std::vector<double>& x, const std::vector<double>& image,
                       const std::vector<double>& scale) {
    const std::size_t kept = std::min(depth, x.size()) + 1;
    iterates_.resize(kept);
    basis_.resize(kept);
    std::rotate(iterates_.begin(), iterates_.end() - 1, iterates_.end());
    Iterate& newest = iterates_[0];
    newest.image = image;
    newest.residual.resize(x.size());
    for (std::size_t i = 0; i < x.size(); ++i) newest.residual[i] = (image[i] - x[i]) / scale[i];
    seen_ = std::min(seen_ + 1, kept);

    // Least squares by Gram-Schmidt, leaving out differences that add no new direction.
    x = image;
    std::size_t rank = 0;
    for (std::size_t older = 1; older < seen_; ++older) {
        Iterate& direction = basis_[rank] = iterates_[older - 1];
        subtract(direction.residual, 1, iterates_[older].residual);
        subtract(direction.image, 1, iterates_[older].image);
        const double before = dot(direction.residual, direction.residual);
        for (std::size_t j = 0; j < rank; ++j) {
            const double overlap = dot(direction.residual, basis_[j].residual);
            subtract(direction.residual, overlap, basis_[j].residual);
            subtract(direction.image, overlap, basis_[j].image);
        }
        const double after = dot(direction.residual, direction.residual);
        if (!(after > new_direction * before && after > rounded_length)) continue;
        const double inverse_length = 1 / std::sqrt(after);
        for (double& value : direction.residual) value *= inverse_length;
        for (double& value : direction.image) value *= inverse_length;
        subtract(x, dot(newest.residual, direction.residual), direction.image);
        ++rank;
    }
    // A guess below zero means that the secant has run away from a flat stretch.
    for (std::size_t i = 0; i < x.size(); ++i)
        if (!(x[i] >= 0)) x[i] = image[i];
}

}  // namespace lossq::detail
