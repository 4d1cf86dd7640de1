#pragma once

#include <cstdint>
#include <vector>

#include "linked/multistep_state.hpp"

namespace lossq::detail {

/// Splits the counts 0, 1, 2, ... into cells: single counts near those at which refusal begins,
/// and wider ones away from them. So the cells that hold probability are few, however large the
/// pool.
class Cells {
public:
    Cells() = default;

    /// A cell begins at each of the `cuts`. Cells are as narrow as gives about `wanted` of them
    /// over the counts that a busy pool visits.
    Cells(std::vector<std::int64_t> cuts, std::size_t wanted);

    /// The cell that holds `count`.
    std::int64_t of(std::int64_t count);

    /// The counts in a cell that `of` has reached.
    Range counts(std::int64_t cell) const {
        const auto index = static_cast<std::size_t>(cell);
        return {edges_[index], edges_[index + 1] - 1};
    }

private:
    std::int64_t width_from(std::int64_t count) const;
    std::size_t visited() const;

    std::vector<std::int64_t> cuts_, edges_{0};
    double coarseness_ = 1;
    double singles_ = 0, growth_ = 1;  // cells widen from the first count, at most at this slope
};

}  // namespace lossq::detail
