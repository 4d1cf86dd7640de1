#pragma once

#include <cstdint>
#include <vector>

#include "kernels/kernels.hpp"
#include "transient/history/atom_kernel.hpp"

namespace lossq::detail {

/// Past admissions, and their convolutions (9) and (10) with the atoms of a stay. Those who stay x
/// are present if they were admitted in the last x, so each atom looks up one running total. A step
/// costs at most a term for each atom, however often the rate has jumped.
class AtomHistory {
public:
    AtomHistory(const AtomKernel& kernel, double start);

    /// What the recorded admissions leave at `time`; `nudge` picks the side of a jump.
    Presence at(double time, double nudge);

    void append(double end, const Parabola& cell);

    /// Merges the cells added since the last call, while the rate stays within `allowed` of theirs.
    void merge_newest(double allowed);

    /// The rounding error to expect in the number present.
    double noise() const;

    double end() const { return cells_[cells_.size() - 2].begin; }
    void shift_clock(double by);
    /// How many atoms the last `at` looked up.
    std::size_t atom_count() const { return looked_up_; }

private:
    using Cell = TotalCell;

    void seek(std::size_t& block, double lag) const;
    void reopen(std::size_t cell);
    void forget_departed();

    const AtomKernel& kernel_;
    /// One cell without admissions lies at either end, and then one that begins at infinity.
    std::vector<Cell> cells_;
    std::vector<Parabola> unmerged_;      // the newest cells
    std::vector<std::uint32_t> cursors_;  // the cell that each atom last looked up
    std::size_t forget_at_;
    double first_admission_;
    std::size_t shortest_ = 0, longest_ = 0, looked_up_ = 0;
};

}  // namespace lossq::detail
