#include "linked/coarse_axis.hpp"

#include <algorithm>
#include <cstdlib>

#include "linked/tuning.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {

CoarseAxis::CoarseAxis(const AxisChain& chain, std::size_t wanted_cells)
    : chain_(chain), wanted_cells_(wanted_cells), cells_(chain.cuts(), wanted_cells) {}

double CoarseAxis::weight(std::size_t state) const {
    return chain_.probability()[state] + linked::trace;
}

void CoarseAxis::lay_out() {
    cover();
    read();
    cells_ = Cells(chain_.cuts(), wanted_cells_);
    overlaps_.clear();
    for (std::size_t i = 0; i < cell_of_.size(); ++i) {
        const std::int64_t from = live_.first + static_cast<std::int64_t>(cell_of_[i]),
                           to = cells_.of(chain_.window().first + static_cast<std::int64_t>(i));
        if (overlaps_.empty() || overlaps_.back().from != from || overlaps_.back().to != to)
            overlaps_.push_back({from, to, 0});
        overlaps_.back().share += weight(i) / probability_[cell_of_[i]];
    }
}

void CoarseAxis::cover() {
    const Range window = chain_.window();
    live_ = {cells_.of(window.first), cells_.of(window.last)};
    cell_of_.clear(), widths_.clear();
    for (std::int64_t cell = live_.first; cell <= live_.last; ++cell) {
        const Range counts = cells_.counts(cell);
        const Range seen{std::max(counts.first, window.first), std::min(counts.last, window.last)};
        cell_of_.insert(cell_of_.end(), seen.size(), widths_.size());
        widths_.push_back(static_cast<double>(counts.size()));
    }
}

std::size_t CoarseAxis::cells_up_to(std::int64_t limit) const {
    const Range window = chain_.window();
    if (limit < window.first) return 0;
    return cell_of_[static_cast<std::size_t>(std::min(limit, window.last) - window.first)] + 1;
}

void CoarseAxis::read() {
    const std::size_t cells = live_.size();
    const std::vector<Scope::Member>& members = chain_.scope().members;
    probability_.assign(cells, 0.0);
    for (std::size_t i = 0; i < cell_of_.size(); ++i) probability_[cell_of_[i]] += weight(i);
    mix_.assign(members.size() * cells, 0.0);
    counts_.assign(cells, 0.0);
    double held = 0, held_squared = 0;
    for (std::size_t m = 0; m < members.size(); ++m) {
        double* const number = &mix_[m * cells];
        for (std::size_t i = 0; i < cell_of_.size(); ++i)
            number[cell_of_[i]] += weight(i) * chain_.mix(m)[i];
        for (std::size_t cell = 0; cell < cells; ++cell) number[cell] /= probability_[cell];
        const auto size = static_cast<double>(members[m].size[0]);
        for (std::size_t cell = 0; cell < cells; ++cell) counts_[cell] += size * number[cell];
        held += size * (chain_.count(m) + linked::trace);
        held_squared += size * size * (chain_.count(m) + linked::trace);
    }
    usual_jump_ = held_squared / held;
    for (auto& [length, known] : crossings_) known.shares.clear();
}

const CoarseAxis::Crossing& CoarseAxis::crossing(std::int64_t length) {
    Crossing& found = crossings_[length];
    if (!found.shares.empty()) return found;
    const std::size_t cells = live_.size(), states = cell_of_.size(),
                      distance = static_cast<std::size_t>(std::abs(length));
    found.reach = 0;
    found.shares.assign(cells, 0.0);
    totals_.assign(cells, 0.0);
    for (std::size_t i = 0; i < states; ++i) {
        const std::int64_t count = chain_.window().first + static_cast<std::int64_t>(i);
        if (count + length < 0) continue;
        // A jump out of the window goes nowhere.
        const std::size_t from = cell_of_[i];
        std::size_t on = 0;
        if (length > 0 && i + distance < states) on = cell_of_[i + distance] - from;
        if (length < 0 && i >= distance) on = from - cell_of_[i - distance];
        if (on > found.reach) found.shares.resize(((found.reach = on) + 1) * cells);
        // Within a cell, departures are more frequent from the higher counts.
        const double jumps = weight(i) * (length < 0 ? static_cast<double>(count) : 1);
        found.shares[on * cells + from] += jumps;
        totals_[from] += jumps;
    }
    for (std::size_t on = 0; on <= found.reach; ++on)
        for (std::size_t cell = 0; cell < cells; ++cell)
            found.shares[on * cells + cell] = share(found.shares[on * cells + cell], totals_[cell]);
    return found;
}

double CoarseAxis::excess_mixing(std::size_t cell) const {
    return std::max(0.0, 1 - 2 * usual_jump_ / (widths_[cell] + widths_[cell + 1]));
}

}  // namespace lossq::detail
