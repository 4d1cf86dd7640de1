#pragma once

#include <array>
#include <vector>

#include "linked/multistep_state.hpp"
#include "linked/traffic.hpp"

namespace lossq::detail {

/// A value for each live cell of a pair, row by row.
using Field = std::vector<double>;

/// The distribution of a pair, for taking means. Side 0 is the axis of the rows.
class PairWeights {
public:
    void read(const StateBlock& state, const std::vector<double>& row_chances,
              const std::vector<double>& column_chances);

    std::size_t rows() const { return margins_[0].size(); }
    std::size_t columns() const { return margins_[1].size(); }
    const Field& weights() const { return weights_; }
    const std::vector<double>& margin(std::size_t side) const { return margins_[side]; }

    /// The mean of `field` given each cell of one side.
    void condition(const Field& field, std::size_t side, Profile& profile) const;

    /// Adds `factor` times a field of which only the mean is known, and perhaps the profile on each
    /// side. With both it is the product of a row's and a column's part that has those profiles,
    /// exactly on the side `favoured`.
    void add_fitted(double factor, double mean, const std::array<const Profile*, 2>& given,
                    std::size_t favoured, Field& field);

private:
    void fit_side(std::size_t side, const Profile& wanted);

    Field weights_;
    std::array<std::vector<double>, 2> margins_, parts_;
};

}  // namespace lossq::detail
