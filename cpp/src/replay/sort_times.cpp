#include "replay/sort_times.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

namespace lossq::detail {
namespace {

/// Up to this many times fit the processor's cache, and get about a bucket each.
constexpr std::size_t cached_times = 32768;
/// Longer lists get few buckets, since writing to many places in memory at once is slow.
constexpr std::size_t buckets_past_cache = 256;
/// Up to this many, moving times one by one is quicker than dealing them again.
constexpr std::size_t few_times = 24;

/// Quick when every time is near its place.
void insert_in_order(double* times, std::uint32_t* rows, std::size_t count) {
    for (std::size_t i = 1; i < count; ++i) {
        const double time = times[i];
        if (times[i - 1] <= time) continue;
        const std::uint32_t row = rows[i];
        std::size_t place = i;
        for (; place > 0 && times[place - 1] > time; --place)
            times[place] = times[place - 1], rows[place] = rows[place - 1];
        times[place] = time, rows[place] = row;
    }
}

/// Times are spread fairly evenly, so dealing them into equal stretches beats comparing them.
class Dealer {
public:
    /// With no `from_rows`, the rows are counted from 0. `from` must not be in order already.
    void deal(const double* from, const std::uint32_t* from_rows, std::size_t count, double* times,
              std::uint32_t* rows) {
        double low = from[0], high = low;
        for (std::size_t i = 1; i < count; ++i)
            low = std::min(low, from[i]), high = std::max(high, from[i]);
        const std::size_t buckets = count <= cached_times ? 2 * count : buckets_past_cache;
        // The stretch keeps the scale finite, however close the times lie.
        constexpr double stretch = 1e100;
        const double scale = static_cast<double>(buckets - 1) / ((high - low) * stretch);
        const auto bucket_of = [&](double time) {
            return static_cast<std::uint32_t>((time - low) * stretch * scale);
        };
        std::vector<std::uint32_t> next(buckets + 1);
        std::uint32_t fullest = 0;
        for (std::size_t i = 0; i < count; ++i)
            fullest = std::max(fullest, ++next[bucket_of(from[i]) + 1]);
        std::partial_sum(next.begin(), next.end(), next.begin());
        for (std::uint32_t i = 0; i < count; ++i) {
            const std::uint32_t place = next[bucket_of(from[i])]++;
            times[place] = from[i], rows[place] = from_rows ? from_rows[i] : i;
        }
        std::size_t done = 0;
        for (std::size_t bucket = 0, begin = 0; fullest > few_times && bucket < buckets;
             begin = next[bucket++]) {
            if (next[bucket] - begin <= few_times) continue;
            insert_in_order(times + done, rows + done, begin - done);
            deal_again(times + begin, rows + begin, next[bucket] - begin);
            done = next[bucket];
        }
        insert_in_order(times + done, rows + done, count - done);
    }

private:
    void deal_again(double* times, std::uint32_t* rows, std::size_t count) {
        if (std::is_sorted(times, times + count)) return;
        spare_times_.assign(times, times + count), spare_rows_.assign(rows, rows + count);
        deal(spare_times_.data(), spare_rows_.data(), count, times, rows);
    }

    std::vector<double> spare_times_;
    std::vector<std::uint32_t> spare_rows_;
};

}  // namespace

void sort_times(const double* times, std::size_t count, double* sorted, std::uint32_t* rows) {
    if (!std::is_sorted(times, times + count))
        return Dealer().deal(times, nullptr, count, sorted, rows);
    std::copy_n(times, count, sorted);
    std::iota(rows, rows + count, 0u);
}

}  // namespace lossq::detail
