#include "linked/cells.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linked/tuning.hpp"

namespace lossq::detail {

Cells::Cells(std::vector<std::int64_t> cuts, std::size_t wanted) : cuts_(std::move(cuts)) {
    std::sort(cuts_.begin(), cuts_.end());
    // With many cuts, the single cells between them are no reason to coarsen all the rest.
    const auto distinct = std::unique(cuts_.begin(), cuts_.end()) - cuts_.begin();
    cuts_.resize(static_cast<std::size_t>(distinct));
    for (const double coarseness : linked::coarseness_ladder) {
        if (cuts_.empty()) break;
        coarseness_ = coarseness;
        if (visited() < wanted + cuts_.size()) break;
    }
    // Overflow is burstiest against a small count, which only single cells can follow. They come
    // on top of the wanted cells, or the counts near the cuts would pay for them.
    if (cuts_.empty() || wanted >= linked::fine_cells) {
        singles_ = linked::single_share * static_cast<double>(wanted);
        growth_ = linked::growth_past_singles / static_cast<double>(wanted);
    }
}

std::int64_t Cells::width_from(std::int64_t count) const {
    const auto here = static_cast<double>(count);
    double room = std::min(std::sqrt(here), growth_ * std::max(0.0, here - singles_));
    const auto above = std::upper_bound(cuts_.begin(), cuts_.end(), count);
    if (above != cuts_.end())
        room = std::min(room, linked::widening * static_cast<double>(*above - count - 1));
    if (above != cuts_.begin())
        room = std::min(room, linked::widening * static_cast<double>(count - above[-1]));
    return 1 + static_cast<std::int64_t>(coarseness_ * room);
}

std::size_t Cells::visited() const {
    const std::int64_t top = std::max<std::int64_t>(0, cuts_.back());
    const auto depth =
        static_cast<std::int64_t>(linked::spread_of_a_pool * std::sqrt(static_cast<double>(top)));
    std::size_t cells = 0;
    for (std::int64_t count = std::max<std::int64_t>(0, top - depth); count <= top; ++cells)
        count += width_from(count);
    return cells;
}

std::int64_t Cells::of(std::int64_t count) {
    while (edges_.back() <= count) edges_.push_back(edges_.back() + width_from(edges_.back()));
    return std::upper_bound(edges_.begin(), edges_.end(), count) - edges_.begin() - 1;
}

}  // namespace lossq::detail
