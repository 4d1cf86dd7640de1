#include "linked/pair_weights.hpp"

#include <algorithm>

#include "linked/tuning.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {

void PairWeights::read(const StateBlock& state, const std::vector<double>& row_chances,
                       const std::vector<double>& column_chances) {
    margins_[0].assign(row_chances.size(), 0.0);
    margins_[1].assign(column_chances.size(), 0.0);
    weights_.resize(state.values.size());
    const std::size_t width = columns();
    for (std::size_t i = 0; i < rows(); ++i)
        for (std::size_t j = 0; j < width; ++j) {
            // Given a cell that has no probability, the other axis is taken as independent.
            const double weight = std::max(0.0, state.values[i * width + j]) +
                                  linked::trace * (row_chances[i] + column_chances[j]);
            weights_[i * width + j] = weight;
            margins_[0][i] += weight, margins_[1][j] += weight;
        }
}

void PairWeights::condition(const Field& field, std::size_t side, Profile& profile) const {
    profile.assign(margins_[side].size(), 0.0);
    const std::size_t width = columns();
    for (std::size_t i = 0; i < rows(); ++i) {
        const double *const weight = &weights_[i * width], *const value = &field[i * width];
        if (side == 0)
            profile[i] = std::inner_product(weight, weight + width, value, 0.0);
        else
            for (std::size_t j = 0; j < width; ++j) profile[j] += weight[j] * value[j];
    }
    for (std::size_t cell = 0; cell < profile.size(); ++cell) profile[cell] /= margins_[side][cell];
}

void PairWeights::fit_side(std::size_t side, const Profile& wanted) {
    std::vector<double>& part = parts_[side];
    const std::vector<double>& other = parts_[1 - side];
    part.assign(wanted.size(), 0.0);
    const std::size_t width = columns();
    for (std::size_t i = 0; i < rows(); ++i) {
        const double* const weight = &weights_[i * width];
        if (side == 0)
            part[i] = std::inner_product(weight, weight + width, other.data(), 0.0);
        else
            for (std::size_t j = 0; j < width; ++j) part[j] += weight[j] * other[i];
    }
    for (std::size_t cell = 0; cell < part.size(); ++cell)
        part[cell] = share(wanted[cell] * margins_[side][cell], part[cell]);
}

void PairWeights::add_fitted(double factor, double mean, const std::array<const Profile*, 2>& given,
                             std::size_t favoured, Field& field) {
    for (std::size_t side = 0; side < 2; ++side)
        if (given[side] && (side == favoured || !given[favoured]))
            parts_[side] = *given[side];
        else
            parts_[side].assign(margins_[side].size(), 1.0);
    if (!given[0] && !given[1]) factor *= mean;
    for (int round = 0; given[0] && given[1] && round < linked::fitting_rounds; ++round) {
        fit_side(1 - favoured, *given[1 - favoured]);
        // A profile that is all zero says nothing of the shape.
        const double least = linked::trace * (sum_of(parts_[1 - favoured]) + linked::trace);
        for (double& value : parts_[1 - favoured]) value += least;
        fit_side(favoured, *given[favoured]);
    }
    const std::size_t width = columns();
    for (std::size_t i = 0; i < rows(); ++i) {
        const double of_row = factor * parts_[0][i];
        for (std::size_t j = 0; j < width; ++j) field[i * width + j] += of_row * parts_[1][j];
    }
}

}  // namespace lossq::detail
