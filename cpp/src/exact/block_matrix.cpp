#include "exact/block_matrix.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <utility>

#include "support/checks.hpp"

namespace lossq::detail {

std::size_t BlockMatrix::Hash::operator()(const Pattern& pattern) const {
    std::uint64_t words[8], hash = pattern.stream;
    std::memcpy(words, pattern.fixed_rate.data(), sizeof words / 2);
    std::memcpy(words + 4, pattern.per_arrival.data(), sizeof words / 2);
    for (const std::uint64_t word : words)
        hash = (hash ^ word ^ (hash ^ word) >> 32) * 0x9e3779b97f4a7c15;
    return static_cast<std::size_t>(hash ^ hash >> 32);
}

void BlockMatrix::add(std::size_t to, std::size_t from, std::size_t stream, double rate) {
    if (rate == 0) return;
    const auto source = static_cast<std::int32_t>(from) - static_cast<std::int32_t>(to % 4);
    auto entry = std::find_if(open_.begin(), open_.end(), [&](const auto& open) {
        return open.second == source &&
               (open.first.stream == stream || open.first.stream == fixed || stream == fixed);
    });
    if (entry == open_.end()) entry = open_.insert(entry, {{{}, {}, stream}, source});
    if (stream != fixed) entry->first.stream = stream;
    (stream == fixed ? entry->first.fixed_rate : entry->first.per_arrival)[to % 4] += rate;
}

void BlockMatrix::end_block() {
    for (const auto& [pattern, source] : open_) {
        const auto [found, is_new] =
            known_.try_emplace(pattern, static_cast<std::uint32_t>(rates_.size()));
        entries_.push_back({source, found->second});
        if (!is_new) continue;
        for (std::size_t lane = 0; lane < 4; ++lane)
            rates_.push_back(pattern.fixed_rate[lane] + pattern.per_arrival[lane]);
        if (pattern.stream != fixed) scaled_.emplace_back(pattern, found->second);
    }
    open_.clear();
    constexpr std::size_t most_entries = UINT32_MAX / 5;
    if (entries_.size() > most_entries)
        check_limit(static_cast<double>(entries_.size()), most_entries, "blocks of transitions");
    first_entry_.push_back(static_cast<std::uint32_t>(entries_.size()));
}

void BlockMatrix::finish() {
    known_ = {};
    const std::size_t blocks = first_entry_.size() - 1;
    std::vector<std::uint32_t> last_linked;
    const auto for_each_link = [&](auto visit) {
        last_linked.assign(blocks, UINT32_MAX);
        for (std::uint32_t to = 0; to < blocks; ++to)
            for (std::size_t e = first_entry_[to]; e < first_entry_[to + 1]; ++e)
                for (std::uint32_t lane = 0; lane < 4; ++lane) {
                    if (rates_[entries_[e].pattern + lane] == 0) continue;
                    const auto from = (static_cast<std::uint32_t>(entries_[e].source) + lane) / 4;
                    if (from != to && std::exchange(last_linked[from], to) != to) visit(from, to);
                }
    };
    first_reached_.assign(blocks + 1, 0);
    for_each_link([&](std::uint32_t from, std::uint32_t) { ++first_reached_[from]; });
    std::partial_sum(first_reached_.begin(), first_reached_.end(), first_reached_.begin());
    reached_.resize(first_reached_.back());
    for_each_link(
        [&](std::uint32_t from, std::uint32_t to) { reached_[--first_reached_[from]] = to; });
}

void BlockMatrix::set_arrival_rates(const double* per_stream) {
    for (const auto& [pattern, first] : scaled_)
        for (std::size_t lane = 0; lane < 4; ++lane)
            rates_[first + lane] =
                pattern.fixed_rate[lane] + pattern.per_arrival[lane] * per_stream[pattern.stream];
}

}  // namespace lossq::detail
