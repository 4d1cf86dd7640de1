#include "transient/history/atom_history.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "model/curve.hpp"
#include "support/numbers.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {

AtomHistory::AtomHistory(const AtomKernel& kernel, double start)
    : kernel_(kernel),
      cells_{{std::numeric_limits<double>::lowest(), {}}, {start, {}}, {infinity, {}}},
      cursors_(kernel.size()),
      forget_at_(tuning::cells_between_merges),
      first_admission_(infinity) {}

/// Moves `block`, a multiple of four, to the block that holds the first atom above `lag`.
void AtomHistory::seek(std::size_t& block, double lag) const {
    const double* const values = kernel_.values();
    while (block < kernel_.size() && values[block + 3] <= lag) block += 4;
    while (block > 0 && values[block - 1] > lag) block -= 4;
}

// Shorter atoms than those looked up have seen everyone leave, and longer ones nobody. So a stay
// that holds for an hour of each week costs only the few atoms that reach back to that hour.
Presence AtomHistory::at(double time, double nudge) {
    if (first_admission_ == infinity) return {};
    const double margin = std::abs(nudge) + time_fuzz(time);
    seek(shortest_, time - end() - margin);
    seek(longest_, time - first_admission_ + margin);
    const std::size_t last = std::min(longest_ + 4, kernel_.size());
    const AtomTable atoms{kernel_.values() + shortest_, kernel_.weights() + shortest_,
                          cursors_.data() + shortest_, last - shortest_};
    const double admitted = cells_[cells_.size() - 2].total[0];
    double sums[2];
    kernels().sum_atoms(atoms, cells_.data(), admitted, time, nudge, sums);
    looked_up_ = atoms.count;
    return {sums[0] + admitted * kernel_.weight_from(last), sums[1]};
}

void AtomHistory::append(double end, const Parabola& cell) {
    Cell& open = cells_[cells_.size() - 2];
    const double width = end - open.begin;
    const auto rate = cell.at_side(-1, width);
    if (rate != std::array<double, 3>{}) first_admission_ = std::min(first_admission_, open.begin);
    open.total[1] = rate[0], open.total[2] = rate[1] / 2, open.total[3] = rate[2] / 6;
    cells_.back() = {end, {open.total[0] + cell.mean * width}};
    cells_.push_back({infinity, {}});
    unmerged_.push_back(cell);
    if (cells_.size() >= forget_at_) forget_departed();
}

/// Drops the admissions from `cell` on.
void AtomHistory::reopen(std::size_t cell) {
    cells_[cell] = {cells_[cell].begin, {cells_[cell].total[0]}};
    cells_.resize(cell + 1);
    cells_.push_back({infinity, {}});
    for (std::uint32_t& cursor : cursors_)
        cursor = std::min(cursor, static_cast<std::uint32_t>(cell));
}

void AtomHistory::merge_newest(double allowed) {
    const std::size_t first = cells_.size() - 2 - unmerged_.size();
    std::vector<std::pair<double, Parabola>> merged;  // with their ends
    double begin = 0, error = 0;
    for (std::size_t i = 0; i < unmerged_.size(); ++i) {
        const double from = cells_[first + i].begin, to = cells_[first + i + 1].begin;
        if (i > 0) {
            Gap found{};
            const Parabola both =
                merge(merged.back().second, unmerged_[i], (from - begin) / (to - begin), found);
            if ((error += found.typical) <= allowed) {
                merged.back() = {to, both};
                continue;
            }
        }
        merged.emplace_back(to, unmerged_[i]);
        begin = from, error = 0;
    }
    unmerged_.clear();
    reopen(first);
    for (const auto& [end, cell] : merged) append(end, cell);
    unmerged_.clear();
}

/// Also restarts the totals, so that they do not lose digits over a long run.
void AtomHistory::forget_departed() {
    const double oldest = end() - kernel_.longest_stay() - time_fuzz(end());
    std::size_t gone = 0;
    while (cells_[gone + 2].begin < oldest) ++gone;
    cells_.erase(cells_.begin() + 1, cells_.begin() + 1 + static_cast<std::ptrdiff_t>(gone));
    const double before = cells_[1].total[0];
    for (std::size_t i = 1; i < cells_.size(); ++i) cells_[i].total[0] -= before;
    for (std::uint32_t& cursor : cursors_)
        cursor -= std::min(cursor, static_cast<std::uint32_t>(gone));
    const std::size_t kept = cells_.size() - 3;
    if (unmerged_.size() > kept)
        unmerged_.erase(unmerged_.begin(), unmerged_.end() - static_cast<std::ptrdiff_t>(kept));
    forget_at_ = 2 * cells_.size() + tuning::cells_between_merges;
}

double AtomHistory::noise() const {
    const Cell& newest = cells_[cells_.size() - 2];
    const double rate = std::abs(cells_[cells_.size() - 3].total[1]);
    return std::numeric_limits<double>::epsilon() *
           (newest.total[0] + rate * std::abs(newest.begin));
}

void AtomHistory::shift_clock(double by) {
    // Rounding can close up the narrowest cells, which could then not be merged.
    unmerged_.clear();
    for (std::size_t i = 1; i < cells_.size(); ++i) cells_[i].begin += by;
    first_admission_ += by;
}

}  // namespace lossq::detail
