#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "tagged/survival_table.hpp"

namespace lossq::detail {

/// How one stream gives up.
///
/// If j wait for servers that come free at the rate c, the wait of the next has a density in
/// proportion to H(x)^j exp(-c x), where H integrates the survival of patience (Movaghar 1998).
/// Each of the j then gives up at the mean of (1 - H') / H under that density. The same holds for
/// those ahead of one who has waited a while, with the patience that they have left by then.
class Patience {
public:
    /// `law` is null if nobody gives up. The rates are exact at `usual_capacity`.
    Patience(const StayLaw* law, double usual_capacity, double accuracy);

    bool is_endless() const { return !table_ && rate_ == 0; }
    bool ages() const { return table_.has_value(); }
    /// The chance of not giving up at once.
    double joining() const { return table_ ? table_->pieces()[0].first : 1; }
    double survival(double wait) const;
    /// The integral of `survival` from `wait` on.
    double time_left(double wait) const;
    /// Where the survival jumps.
    std::vector<double> jumps() const { return table_ ? table_->jumps() : std::vector<double>(); }
    /// How far from `wait` the survival is smooth, and the stage the same.
    double smooth_until(double wait) const;

    /// Stage 0 is the line as a whole. The others are those ahead of one who has waited this long.
    std::size_t stage_at(double wait) const;
    /// The rate at which each in line gives up, and its slope in the capacity.
    struct Rate {
        double at(double more_capacity) const {
            return std::max(0.0, value + slope * more_capacity);
        }

        double value, slope;
    };
    /// For each count in line from `first` on.
    void fill_rates(std::size_t stage, double capacity, std::int64_t first,
                    std::vector<Rate>& rates);

private:
    static constexpr std::int64_t block_size = 32;
    using Block = std::array<double, block_size>;

    const Block& block(std::size_t stage, int capacity_index, std::int64_t index);
    Block work_out(double waited, double capacity, double first) const;

    double rate_ = 0;  // of exponential patience, which needs no table
    std::optional<SurvivalTable> table_;
    double usual_capacity_;
    std::vector<double> stage_ends_, stage_middles_{0.0};
    std::map<std::array<std::int64_t, 3>, Block> blocks_;
};

}  // namespace lossq::detail
