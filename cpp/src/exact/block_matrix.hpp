#pragma once

#include <array>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include "kernels/kernels.hpp"

namespace lossq::detail {

/// A sparse generator in blocks of four rows. The rates of an entry are shared with every entry
/// that has the same four, which keeps a large chain inside the processor's cache.
class BlockMatrix {
public:
    /// Stands for rates that do not scale with any stream's external arrivals.
    static constexpr std::size_t fixed = SIZE_MAX;

    /// Rows come in rising order, and `end_block` follows each fourth and the last.
    void add(std::size_t to, std::size_t from, std::size_t stream, double rate);
    void end_block();
    void finish();

    void set_arrival_rates(const double* per_stream);

    BlockRows rows(const std::vector<std::uint32_t>& blocks) const {
        return {entries_.data(), rates_.data(), first_entry_.data(), blocks.data(), blocks.size()};
    }

    /// The other blocks that probability can reach from `block` in one move.
    const std::uint32_t* reached_begin(std::size_t block) const {
        return reached_.data() + first_reached_[block];
    }
    const std::uint32_t* reached_end(std::size_t block) const { return reached_begin(block + 1); }

private:
    struct Pattern {
        std::array<double, 4> fixed_rate, per_arrival;
        std::size_t stream;

        bool operator==(const Pattern& other) const {
            return fixed_rate == other.fixed_rate && per_arrival == other.per_arrival &&
                   stream == other.stream;
        }
    };

    struct Hash {
        std::size_t operator()(const Pattern& pattern) const;
    };

    std::vector<BlockEntry> entries_;
    std::vector<double> rates_;
    std::vector<std::uint32_t> first_entry_{0}, reached_, first_reached_;
    std::vector<std::pair<Pattern, std::uint32_t>> scaled_;

    // Only while building.
    std::vector<std::pair<Pattern, std::int32_t>> open_;
    std::unordered_map<Pattern, std::uint32_t, Hash> known_;
};

}  // namespace lossq::detail
