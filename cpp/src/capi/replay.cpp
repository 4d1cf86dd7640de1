#include <algorithm>

#include "capi/boundary.hpp"

using namespace lossq;
using namespace lossq::capi;

namespace {

Visits visits_of(const double* arrivals, const double* departures, int64_t count,
                 const double* sizes = nullptr) {
    checked_count("arrivals", arrivals, count);
    return Visits(arrivals, departures, sizes, checked_count("departures", departures, count));
}

void replay_into(const Visits& visits, const lossq_servers* servers, double* lost_share,
                 uint8_t* is_lost) {
    const Replay found = visits.replay(given("servers", servers).value);
    given("lost_share", lost_share) = found.lost_share;
    if (is_lost) std::copy(found.is_lost.begin(), found.is_lost.end(), is_lost);
}

}  // namespace

lossq_status lossq_replay(const double* arrivals, const double* departures, int64_t count,
                          const lossq_servers* servers, double* lost_share, uint8_t* is_lost) {
    return guarded(
        [&] { replay_into(visits_of(arrivals, departures, count), servers, lost_share, is_lost); });
}

lossq_status lossq_replay_sizes(const double* arrivals, const double* departures,
                                const double* sizes, int64_t count, const lossq_servers* servers,
                                double* lost_share, uint8_t* is_lost) {
    return guarded([&] {
        checked_count("sizes", sizes, count);
        replay_into(visits_of(arrivals, departures, count, sizes), servers, lost_share, is_lost);
    });
}

lossq_status lossq_replay_paths(const double* arrivals, const double* departures,
                                const int64_t* pool, const double* sizes, const int64_t* follows,
                                int64_t count, lossq_servers* const* servers, int64_t pools,
                                uint8_t* is_lost, uint8_t* is_offered) {
    return guarded([&] {
        checked_count("is_lost", is_lost, count), checked_count("is_offered", is_offered, count);
        Paths paths;
        paths.arrivals = copied("arrivals", arrivals, count);
        paths.departures = copied("departures", departures, count);
        paths.pool = copied("pool", pool, pool ? count : 0);
        paths.sizes = copied("sizes", sizes, sizes ? count : 0);
        paths.follows = copied("follows", follows, follows ? count : 0);
        const PathReplay found = replay_paths(paths, unwrapped("servers", servers, pools));
        std::copy(found.is_lost.begin(), found.is_lost.end(), is_lost);
        std::copy(found.is_offered.begin(), found.is_offered.end(), is_offered);
    });
}

lossq_status lossq_replay_line(const double* arrivals, const double* stays, const double* patience,
                               const double* room, const int64_t* priority, const double* sizes,
                               int64_t count, const lossq_servers* servers, double* waits,
                               uint8_t* is_lost, uint8_t* is_abandoned) {
    return guarded([&] {
        checked_count("waits", waits, count), checked_count("is_lost", is_lost, count);
        checked_count("is_abandoned", is_abandoned, count);
        LineVisits visits{copied("arrivals", arrivals, count), copied("stays", stays, count)};
        visits.patience = copied("patience", patience, patience ? count : 0);
        visits.room = copied("room", room, room ? count : 0);
        visits.priority = copied("priority", priority, priority ? count : 0);
        visits.sizes = copied("sizes", sizes, sizes ? count : 0);
        const LineReplay found = replay_line(visits, given("servers", servers).value);
        std::copy(found.waits.begin(), found.waits.end(), waits);
        std::copy(found.is_lost.begin(), found.is_lost.end(), is_lost);
        std::copy(found.is_abandoned.begin(), found.is_abandoned.end(), is_abandoned);
    });
}

lossq_status lossq_draw_patience(const lossq_service* patience, uint64_t seed, double* values,
                                 int64_t count) {
    return guarded([&] {
        const std::vector<double> drawn = draw_patience(
            given("patience", patience).value, checked_count("values", values, count), seed);
        std::copy(drawn.begin(), drawn.end(), values);
    });
}

lossq_status lossq_replay_servers_needed(const double* arrivals, const double* departures,
                                         int64_t count, int64_t* needed) {
    return guarded([&] {
        checked_count("needed", needed, count);
        const std::vector<int64_t> found = visits_of(arrivals, departures, count).servers_needed();
        std::copy(found.begin(), found.end(), needed);
    });
}
