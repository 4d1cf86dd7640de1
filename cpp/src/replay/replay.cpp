#include <algorithm>
#include <cmath>
#include <functional>
#include <lossq/replay.hpp>
#include <queue>

#include "model/access.hpp"
#include "replay/sort_times.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq {
namespace {

using namespace detail;

constexpr std::uint32_t no_visit = UINT32_MAX;

void check_time(const char* name, std::size_t row, double time) {
    if (!(std::abs(time) <= limits::largest_magnitude))
        refuse(indexed(name, row), time,
               "finite, and at most " + text(limits::largest_magnitude) + " in size");
}

std::size_t common_length(const std::vector<double>& arrivals,
                          const std::vector<double>& departures) {
    check_same_length("arrivals", arrivals.size(), "departures", departures.size());
    return arrivals.size();
}

/// The first of `times` from `begin` on that is not before `time`. It is usually near, and the
/// halving has no branch on the data.
std::size_t first_not_before(const std::vector<double>& times, std::size_t begin, double time) {
    std::size_t count = 256;
    while (begin + count < times.size() && times[begin + count] < time) begin += count, count *= 16;
    count = std::min(count, times.size() - begin);
    if (count == 0) return begin;
    for (; count > 1; count -= count / 2) begin += times[begin + count / 2] < time ? count / 2 : 0;
    return begin + (times[begin] < time);
}

}  // namespace

Visits::Visits(const double* arrivals, const double* departures, std::size_t count) {
    check_limit(static_cast<double>(count), no_visit - 1, "visits");
    for (std::size_t row = 0; row < count; ++row) {
        check_time("arrivals", row, arrivals[row]);
        if (departures[row] < arrivals[row])
            refuse(indexed("departures", row), departures[row],
                   "no earlier than its arrival, " + text(arrivals[row]));
    }
    arrivals_.assign(arrivals, arrivals + count);
    row_ = sort_times(arrivals_);
    gone_by_.resize(count);
    // Fetching departures in batches lets the waits for memory overlap.
    constexpr std::size_t batch = 512;
    double leaves[batch];
    for (std::size_t first = 0; first < count; first += batch) {
        const std::size_t size = std::min(batch, count - first);
        for (std::size_t i = 0; i < size; ++i) leaves[i] = departures[row_[first + i]];
        for (std::size_t i = 0; i < size; ++i)
            gone_by_[first + i] = static_cast<std::uint32_t>(
                std::isnan(leaves[i]) ? count
                                      : first_not_before(arrivals_, first + i + 1, leaves[i]));
    }
}

Visits::Visits(const std::vector<double>& arrivals, const std::vector<double>& departures)
    : Visits(arrivals.data(), departures.data(), common_length(arrivals, departures)) {}

Replay Visits::replay(const Servers& servers, const std::vector<double>& clock) const {
    const std::size_t count = arrivals_.size();
    if (!clock.empty()) check_same_length("clock", clock.size(), "arrivals", count);
    for (std::size_t row = 0; row < clock.size(); ++row) check_time("clock", row, clock[row]);
    const Curve& schedule = *Access::curve(servers);
    Replay result;
    result.is_lost.resize(count);
    std::vector<std::uint32_t> freed(count + 1);
    double open = 0, open_from = infinity, open_until = 0;
    std::uint32_t busy = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const double time = clock.empty() ? arrivals_[i] : clock[row_[i]];
        if (time < open_from || time + time_fuzz(time) >= open_until)
            open = schedule.at(time), open_from = time, open_until = schedule.next_jump(time);
        busy -= freed[i];
        if (busy < open) {
            ++busy, ++freed[gone_by_[i]];
        } else {
            result.is_lost[row_[i]] = 1;
            result.lost_times.push_back(arrivals_[i]);
        }
    }
    result.offered = static_cast<std::int64_t>(count);
    result.lost = static_cast<std::int64_t>(result.lost_times.size());
    result.lost_share = share(static_cast<double>(result.lost), static_cast<double>(count));
    return result;
}

// Number the servers of an endless pool, and give each visit the lowest that is free. The first s
// of them then behave as a pool of s does, whatever happens at the others.
std::vector<std::int64_t> Visits::servers_needed() const {
    std::vector<std::int64_t> needed(arrivals_.size());
    // A linked list, for each arrival, of the servers that are freed just before it.
    std::vector<std::uint32_t> first_freed(arrivals_.size() + 1, no_visit), next_freed;
    std::priority_queue<std::uint32_t, std::vector<std::uint32_t>, std::greater<>> free;
    for (std::size_t i = 0; i < arrivals_.size(); ++i) {
        for (std::uint32_t server = first_freed[i]; server != no_visit; server = next_freed[server])
            free.push(server);
        if (free.empty()) {
            free.push(static_cast<std::uint32_t>(next_freed.size()));
            next_freed.emplace_back();
        }
        const std::uint32_t server = free.top();
        free.pop();
        next_freed[server] = first_freed[gone_by_[i]], first_freed[gone_by_[i]] = server;
        needed[row_[i]] = std::int64_t{server} + 1;
    }
    return needed;
}

Replay replay(const std::vector<double>& arrivals, const std::vector<double>& departures,
              const Servers& servers) {
    return Visits(arrivals, departures).replay(servers);
}

}  // namespace lossq
