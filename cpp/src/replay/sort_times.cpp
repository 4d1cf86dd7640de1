#include "replay/sort_times.hpp"

#include <algorithm>
#include <numeric>

namespace lossq::detail {
namespace {

/// More buckets save passes, until their ends no longer stay in the processor's cache.
constexpr std::size_t most_buckets = 2048;
/// Up to this many, moving times one by one is quicker than dealing them again.
constexpr std::size_t few_times = 24;

struct Rows {
    double* time;
    std::uint32_t* row;

    Rows operator+(std::size_t offset) const { return {time + offset, row + offset}; }
};

/// Quick when every time is near its place. `to` may be `from`.
void insert_in_order(Rows from, Rows to, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
        const double time = from.time[i];
        const std::uint32_t row = from.row[i];
        std::size_t place = i;
        for (; place > 0 && to.time[place - 1] > time; --place)
            to.time[place] = to.time[place - 1], to.row[place] = to.row[place - 1];
        to.time[place] = time, to.row[place] = row;
    }
}

/// Times are spread fairly evenly, so dealing them into equal stretches beats comparing them.
void deal(Rows rows, Rows spare, std::size_t count) {
    double low = rows.time[0], high = low;
    for (std::size_t i = 1; i < count; ++i)
        low = std::min(low, rows.time[i]), high = std::max(high, rows.time[i]);
    if (low == high) return;
    const std::size_t buckets = std::min(2 * count, most_buckets);
    // The stretch keeps the scale finite, however close the times lie.
    constexpr double stretch = 1e100;
    const double scale = static_cast<double>(buckets - 1) / ((high - low) * stretch);
    const auto bucket_of = [&](double time) {
        return static_cast<std::uint32_t>((time - low) * stretch * scale);
    };
    std::vector<std::uint32_t> next(buckets + 1);
    for (std::size_t i = 0; i < count; ++i) ++next[bucket_of(rows.time[i]) + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (std::size_t i = 0; i < count; ++i) {
        const std::uint32_t place = next[bucket_of(rows.time[i])]++;
        spare.time[place] = rows.time[i], spare.row[place] = rows.row[i];
    }
    for (std::size_t bucket = 0, begin = 0; bucket < buckets; begin = next[bucket++])
        if (next[bucket] - begin > few_times)
            deal(spare + begin, rows + begin, next[bucket] - begin);
    insert_in_order(spare, rows, count);
}

}  // namespace

std::vector<std::uint32_t> sort_times(std::vector<double>& times) {
    std::vector<std::uint32_t> rows(times.size());
    std::iota(rows.begin(), rows.end(), 0u);
    if (std::is_sorted(times.begin(), times.end())) return rows;
    std::vector<double> spare_times(times.size());
    std::vector<std::uint32_t> spare_rows(times.size());
    deal({times.data(), rows.data()}, {spare_times.data(), spare_rows.data()}, times.size());
    return rows;
}

}  // namespace lossq::detail
