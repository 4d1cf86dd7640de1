#pragma once

#include <map>
#include <vector>

#include "linked/axis_chain.hpp"
#include "linked/cells.hpp"

namespace lossq::detail {

/// An axis as its pairs see it: its chain's distribution gathered into cells. Jumps cross from cell
/// to cell as often as they do in that chain, so a pair's margins stay equal to the axes' own.
class CoarseAxis {
public:
    /// The share of the jumps of one length, from each live cell, that end so many cells on.
    struct Crossing {
        std::size_t reach;
        std::vector<double> shares;  // by cells on, from 0 to `reach`, and then by cell
    };

    /// The share of an old cell's probability that lies in a new one.
    struct Overlap {
        std::int64_t from, to;
        double share;
    };

    CoarseAxis(const AxisChain& chain, std::size_t wanted_cells);

    /// Lays the cells out afresh, for servers that have changed.
    void lay_out();
    /// How the cells before the last `lay_out` map to the present ones.
    const std::vector<Overlap>& overlaps() const { return overlaps_; }

    /// Follows the chain's window.
    void cover();
    /// Follows its distribution and mix.
    void read();

    const AxisChain& chain() const { return chain_; }
    Range live() const { return live_; }
    Range counts_in(std::size_t live_cell) const {
        return cells_.counts(live_.first + static_cast<std::int64_t>(live_cell));
    }
    /// The live cell of each state in the window, counted from the first.
    const std::vector<std::size_t>& cell_of() const { return cell_of_; }
    /// How many of the live cells lie at or below `limit`, which must end a cell.
    std::size_t cells_up_to(std::int64_t limit) const;

    const std::vector<double>& probability() const { return probability_; }
    /// The mean count in each cell.
    const Profile& counts() const { return counts_; }
    /// A member's expected number in each cell.
    const double* mix(std::size_t member) const { return &mix_[member * live_.size()]; }
    const Crossing& crossing(std::int64_t length);

    /// A wide cell mixes faster than the counts in it do. This is the share of the jumps to and fro
    /// across the edge above `cell` that must be left out to mend that.
    double excess_mixing(std::size_t cell) const;

private:
    double weight(std::size_t state) const;

    const AxisChain& chain_;
    const std::size_t wanted_cells_;
    Cells cells_;
    std::vector<Overlap> overlaps_;
    Range live_;
    std::vector<std::size_t> cell_of_;
    std::vector<double> widths_, probability_, counts_, mix_, totals_;
    double usual_jump_ = 1;
    std::map<std::int64_t, Crossing> crossings_;  // those with no shares are out of date
};

}  // namespace lossq::detail
