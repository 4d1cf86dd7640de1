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
      forget_at_(tuning::cells_between_merges) {}

Presence AtomHistory::at(double time, double nudge) {
    const AtomTable atoms{kernel_.values(), kernel_.weights(), cursors_.data(), kernel_.size()};
    double sums[2];
    kernels().sum_atoms(atoms, cells_.data(), cells_[cells_.size() - 2].total[0], time, nudge,
                        sums);
    return {sums[0], sums[1]};
}

void AtomHistory::append(double end, const Parabola& cell) {
    Cell& open = cells_[cells_.size() - 2];
    const double width = end - open.begin;
    const auto rate = cell.at_side(-1, width);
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
    // The atoms rise, so those that look this far come first.
    for (auto cursor = cursors_.begin(); cursor != cursors_.end() && *cursor > cell; ++cursor)
        *cursor = static_cast<std::uint32_t>(cell);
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
}

}  // namespace lossq::detail
