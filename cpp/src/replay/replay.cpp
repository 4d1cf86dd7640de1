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

[[noreturn]] void refuse_time(const char* name, std::size_t row, double time) {
    refuse(indexed(name, row), time,
           "finite, and at most " + text(limits::largest_magnitude) + " in size");
}

void check_time(const char* name, std::size_t row, double time) {
    if (!(std::abs(time) <= limits::largest_magnitude)) refuse_time(name, row, time);
}

std::size_t common_length(const std::vector<double>& arrivals,
                          const std::vector<double>& departures) {
    check_same_length("arrivals", arrivals.size(), "departures", departures.size());
    return arrivals.size();
}

/// Departures are looked up this many at a time. More overlap more waits, and widen the search.
constexpr std::size_t batch = 128;

/// For each of a batch of `targets`, the first of `times` from `begin` on that is not before it.
/// The searches halve in step, so that none waits for another or branches on the data.
void find_not_before(const std::vector<double>& times, std::size_t begin, const double* targets,
                     std::size_t size, std::uint32_t* found) {
    double latest = times[begin];
    for (std::size_t i = 0; i < size; ++i)
        latest = std::max(latest, targets[i] <= times.back() ? targets[i] : times[begin]);
    const double* const first = times.data();
    const auto end = std::lower_bound(first + begin, &times.back(), latest) - first + 1;
    std::fill_n(found, size, static_cast<std::uint32_t>(begin));
    for (auto count = static_cast<std::uint32_t>(end) - found[0]; count > 1; count -= count / 2)
        for (std::size_t i = 0; i < size; ++i)
            found[i] += count / 2 * (first[found[i] + count / 2 - 1] < targets[i]);
    for (std::size_t i = 0; i < size; ++i)
        if (!(targets[i] <= times.back())) found[i] = static_cast<std::uint32_t>(times.size());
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
    arrivals_.resize(count), row_.resize(count), gone_by_.resize(count);
    sort_times(arrivals, count, arrivals_.data(), row_.data());
    double leaves[batch];
    for (std::size_t first = 0; first < count; first += batch) {
        const std::size_t size = std::min(batch, count - first);
        for (std::size_t i = 0; i < size; ++i) leaves[i] = departures[row_[first + i]];
        find_not_before(arrivals_, first, leaves, size, &gone_by_[first]);
        for (auto i = static_cast<std::uint32_t>(first); i < first + size; ++i)
            gone_by_[i] = std::max(gone_by_[i], i + 1);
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
