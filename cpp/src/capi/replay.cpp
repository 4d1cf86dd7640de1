#include <algorithm>

#include "capi/boundary.hpp"

using namespace lossq;
using namespace lossq::capi;

namespace {

Visits visits_of(const double* arrivals, const double* departures, int64_t count) {
    checked_count("arrivals", arrivals, count);
    return Visits(arrivals, departures, checked_count("departures", departures, count));
}

}  // namespace

lossq_status lossq_replay(const double* arrivals, const double* departures, int64_t count,
                          const lossq_servers* servers, double* lost_share, uint8_t* is_lost) {
    return guarded([&] {
        const Replay found =
            visits_of(arrivals, departures, count).replay(given("servers", servers).value);
        given("lost_share", lost_share) = found.lost_share;
        if (is_lost) std::copy(found.is_lost.begin(), found.is_lost.end(), is_lost);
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
