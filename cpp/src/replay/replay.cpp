#include <algorithm>
#include <cmath>
#include <cstring>
#include <functional>
#include <lossq/replay.hpp>
#include <queue>

#include "model/access.hpp"
#include "replay/sort_times.hpp"
#include "replay/visit_checks.hpp"
#include "support/numbers.hpp"

namespace lossq {
namespace {

using namespace detail;

std::size_t common_length(const std::vector<double>& arrivals,
                          const std::vector<double>& departures) {
    check_same_length("arrivals", arrivals.size(), "departures", departures.size());
    return arrivals.size();
}

const double* sizes_for(const std::vector<double>& arrivals, const std::vector<double>& sizes) {
    if (sizes.empty()) return nullptr;
    check_same_length("sizes", sizes.size(), "arrivals", arrivals.size());
    return sizes.data();
}

void check_visits(const double* arrivals, const double* departures, const double* sizes,
                  std::size_t count) {
    check_limit(static_cast<double>(count), no_visit - 1, "visits");
    for (std::size_t row = 0; row < count; ++row) {
        check_time("arrivals", row, arrivals[row]);
        if (departures[row] < arrivals[row])
            refuse(indexed("departures", row), departures[row],
                   "no earlier than its arrival, " + text(arrivals[row]));
    }
    for (std::size_t row = 0; sizes && row < count; ++row)
        check_whole_at("sizes", row, sizes[row], 1);
}

/// Reads a schedule, and looks it up again only when it may have changed.
class OpenServers {
public:
    explicit OpenServers(const Servers& servers) : schedule_(&*Access::curve(servers)) {}

    double at(double time) {
        if (time < from_ || time + time_fuzz(time) >= until_)
            open_ = schedule_->at(time), from_ = time, until_ = schedule_->next_jump(time);
        return open_;
    }

private:
    const Curve* schedule_;
    double open_ = 0, from_ = infinity, until_ = 0;
};

/// A pool on the paths, with the departure and the size of each visit that is in it.
class PathPool {
public:
    explicit PathPool(const Servers& servers) : open_(servers) {}

    bool admit(double arrival, double clock, double departure, double size) {
        for (; !leaving_.empty() && leaving_.top().first <= arrival; leaving_.pop())
            busy_ -= leaving_.top().second;
        if (busy_ + size > open_.at(clock)) return false;
        busy_ += size;
        if (departure < infinity) leaving_.emplace(departure, size);
        return true;
    }

private:
    using Held = std::pair<double, double>;
    OpenServers open_;
    double busy_ = 0;
    std::priority_queue<Held, std::vector<Held>, std::greater<>> leaving_;
};

/// The servers of an endless pool: a bit for each that is taken, and above those a bit for each
/// word that is full, and so on up.
class FreeServers {
public:
    std::uint32_t take_lowest() {
        while (~levels_.back()[0] == 0) levels_.push_back({1});
        std::size_t lowest = 0;
        for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
            if (lowest == level->size()) level->push_back(0);
            lowest = lowest * bits + lowest_clear_bit((*level)[lowest]);
        }
        std::size_t place = lowest;
        for (auto& level : levels_) {
            if (~(level[place / bits] |= std::uint64_t{1} << place % bits) != 0) break;
            place /= bits;
        }
        return static_cast<std::uint32_t>(lowest);
    }

    void release(std::size_t place) {
        for (auto& level : levels_)
            level[place / bits] &= ~(std::uint64_t{1} << place % bits), place /= bits;
    }

private:
    static constexpr std::size_t bits = 64;

    /// Read from the exponent of that bit alone, since C++17 cannot count zeros.
    static std::size_t lowest_clear_bit(std::uint64_t word) {
        const auto alone = static_cast<double>(~word & (word + 1));
        std::uint64_t pattern;
        std::memcpy(&pattern, &alone, sizeof pattern);
        return static_cast<std::size_t>((pattern >> 52) - 1023);
    }

    std::vector<std::vector<std::uint64_t>> levels_{{0}};
};

void check_indices(const char* name, const std::vector<std::int64_t>& indices, std::size_t count,
                   std::int64_t least, std::size_t end) {
    if (!indices.empty()) check_same_length(name, indices.size(), "arrivals", count);
    for (std::size_t row = 0; row < indices.size(); ++row)
        if (indices[row] < least || indices[row] >= static_cast<std::int64_t>(end))
            refuse(indexed(name, row), static_cast<double>(indices[row]),
                   "from " + std::to_string(least) + " to " + std::to_string(end - 1));
}

void check_paths(const Paths& paths, std::size_t pools) {
    const std::vector<double>& arrivals = paths.arrivals;
    const std::size_t count = common_length(arrivals, paths.departures);
    if (pools == 0) throw InvalidArgument("servers must have an entry for at least one pool");
    check_visits(arrivals.data(), paths.departures.data(), sizes_for(arrivals, paths.sizes), count);
    check_clock(paths.clock, count);
    check_indices("pool", paths.pool, count, 0, pools);
    check_indices("follows", paths.follows, count, -1, count);
    for (std::size_t row = 0; row < paths.follows.size(); ++row)
        if (const std::int64_t before = paths.follows[row];
            before >= 0 && arrivals[row] < arrivals[static_cast<std::size_t>(before)])
            refuse(indexed("arrivals", row), arrivals[row],
                   "no earlier than that of the visit that it follows");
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

Visits::Visits(const double* arrivals, const double* departures, std::size_t count)
    : Visits(arrivals, departures, nullptr, count) {}

Visits::Visits(const double* arrivals, const double* departures, const double* sizes,
               std::size_t count) {
    check_visits(arrivals, departures, sizes, count);
    arrivals_.resize(count), row_.resize(count), gone_by_.resize(count);
    sort_times(arrivals, count, arrivals_.data(), row_.data());
    sizes_.resize(sizes ? count : 0);
    for (std::size_t i = 0; i < sizes_.size(); ++i) sizes_[i] = sizes[row_[i]];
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

Visits::Visits(const std::vector<double>& arrivals, const std::vector<double>& departures,
               const std::vector<double>& sizes)
    : Visits(arrivals.data(), departures.data(), sizes_for(arrivals, sizes),
             common_length(arrivals, departures)) {}

Replay Visits::replay(const Servers& servers, const std::vector<double>& clock) const {
    const std::size_t count = arrivals_.size();
    check_clock(clock, count);
    Replay result;
    result.is_lost.resize(count);
    const auto run = [&](auto size_of) {
        decltype(size_of(0)) busy = 0;
        std::vector<decltype(busy)> freed(count + 1);
        OpenServers open(servers);
        for (std::size_t i = 0; i < count; ++i) {
            const auto size = size_of(i);
            busy -= freed[i];
            if (static_cast<double>(busy + size) <=
                open.at(clock.empty() ? arrivals_[i] : clock[row_[i]])) {
                busy += size, freed[gone_by_[i]] += size;
            } else {
                result.is_lost[row_[i]] = 1;
                result.lost_times.push_back(arrivals_[i]);
            }
        }
    };
    if (sizes_.empty())
        run([](std::size_t) { return std::uint32_t{1}; });
    else
        run([&](std::size_t i) { return static_cast<std::int64_t>(sizes_[i]); });
    result.offered = static_cast<std::int64_t>(count);
    result.lost = static_cast<std::int64_t>(result.lost_times.size());
    result.lost_share = share(static_cast<double>(result.lost), static_cast<double>(count));
    return result;
}

// Number the servers of an endless pool, and give each visit the lowest that is free. The first s
// of them then behave as a pool of s does, whatever happens at the others.
std::vector<std::int64_t> Visits::servers_needed() const {
    if (!sizes_.empty())
        throw InvalidArgument("visits with sizes have no fewest servers that admit each of them");
    std::vector<std::int64_t> needed(arrivals_.size());
    // A linked list, for each arrival, of the servers that are freed just before it.
    std::vector<std::uint32_t> first_freed(arrivals_.size() + 1, no_visit), next_freed;
    FreeServers free;
    for (std::size_t i = 0; i < arrivals_.size(); ++i) {
        for (std::uint32_t server = first_freed[i]; server != no_visit; server = next_freed[server])
            free.release(server);
        const std::uint32_t server = free.take_lowest();
        if (server == next_freed.size()) next_freed.emplace_back();
        next_freed[server] = first_freed[gone_by_[i]], first_freed[gone_by_[i]] = server;
        needed[row_[i]] = std::int64_t{server} + 1;
    }
    return needed;
}

Replay replay(const std::vector<double>& arrivals, const std::vector<double>& departures,
              const Servers& servers) {
    return Visits(arrivals, departures).replay(servers);
}

PathReplay replay_paths(const Paths& paths, const std::vector<Servers>& servers) {
    check_paths(paths, servers.size());
    const std::size_t count = paths.arrivals.size();
    std::vector<double> sorted(count);
    std::vector<std::uint32_t> order(count), ready;
    sort_times(paths.arrivals.data(), count, sorted.data(), order.data());
    std::vector<PathPool> pools(servers.begin(), servers.end());
    PathReplay result{std::vector<std::uint8_t>(count), std::vector<std::uint8_t>(count)};
    std::vector<std::uint8_t> is_decided(count);
    // A linked list, for each visit, of the followers that came up before it, the latest first.
    std::vector<std::uint32_t> first_waiting(count, no_visit), next_waiting(count);
    const auto before = [&](std::uint32_t row) {
        return paths.follows.empty() ? no_visit : static_cast<std::uint32_t>(paths.follows[row]);
    };
    const auto decide = [&](std::uint32_t row) {
        is_decided[row] = 1;
        if (const std::uint32_t last = before(row);
            last != no_visit && (result.is_lost[last] || !result.is_offered[last]))
            return;
        PathPool& pool = pools[paths.pool.empty() ? 0 : static_cast<std::size_t>(paths.pool[row])];
        const double arrival = paths.arrivals[row];
        result.is_offered[row] = 1;
        result.is_lost[row] =
            !pool.admit(arrival, paths.clock.empty() ? arrival : paths.clock[row],
                        paths.departures[row], paths.sizes.empty() ? 1 : paths.sizes[row]);
    };
    for (const std::uint32_t next : order) {
        if (const std::uint32_t last = before(next); last != no_visit && !is_decided[last]) {
            next_waiting[next] = first_waiting[last], first_waiting[last] = next;
            continue;
        }
        for (ready.push_back(next); !ready.empty();) {
            const std::uint32_t row = ready.back();
            ready.pop_back();
            decide(row);
            for (auto each = first_waiting[row]; each != no_visit; each = next_waiting[each])
                ready.push_back(each);
        }
    }
    for (std::uint32_t row = 0; row < count; ++row)
        if (!is_decided[row])
            refuse(indexed("follows", row), before(row), "on a path that has a first visit");
    return result;
}

}  // namespace lossq
