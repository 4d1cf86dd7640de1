#pragma once

#include <lossq/export.h>

#include <cstddef>
#include <cstdint>
#include <lossq/rate.hpp>
#include <lossq/service.hpp>
#include <vector>

namespace lossq {

/// What became of recorded visits in a pool of servers.
struct Replay {
    std::int64_t offered = 0, lost = 0;
    double lost_share = 0;
    std::vector<std::uint8_t> is_lost;  ///< per visit, in the order given
    std::vector<double> lost_times;     ///< the arrivals of those lost, rising
};

/// Recorded visits, sorted once so that each replay is quick.
///
/// The pool starts empty. A departure goes before an arrival at the same instant, and arrivals at
/// one instant go in the order given. A departure that is infinite or NaN never comes.
///
/// `sizes`, unless null or empty, has the whole number of servers that each visit holds. It is lost
/// unless that many are free.
class LOSSQ_API Visits {
public:
    Visits(const double* arrivals, const double* departures, std::size_t count);
    Visits(const double* arrivals, const double* departures, const double* sizes,
           std::size_t count);
    Visits(const std::vector<double>& arrivals, const std::vector<double>& departures);
    Visits(const std::vector<double>& arrivals, const std::vector<double>& departures,
           const std::vector<double>& sizes);

    /// `clock`, unless empty, gives each arrival's time on the clock that the schedule follows,
    /// such as one that changes in summer.
    Replay replay(const Servers& servers, const std::vector<double>& clock = {}) const;

    /// For each visit, in the order given, the fewest constant servers with which it is admitted.
    /// It is admitted with any more too, so this holds the replay of every number at once.
    /// That is not so with sizes, which are refused: a large visit let in may keep small ones out.
    std::vector<std::int64_t> servers_needed() const;

private:
    // All are in order of arrival.
    std::vector<double> arrivals_;
    std::vector<double> sizes_;           // empty if none were given
    std::vector<std::uint32_t> row_;      // the place in the order given
    std::vector<std::uint32_t> gone_by_;  // the first later arrival that finds this visit gone
};

/// Runs recorded visits through a pool, with no model.
LOSSQ_API Replay replay(const std::vector<double>& arrivals, const std::vector<double>& departures,
                        const Servers& servers);

/// Recorded visits to several pools. All but `arrivals` and `departures` may be empty.
struct Paths {
    std::vector<double> arrivals, departures;
    std::vector<std::int64_t> pool;     ///< an index into the servers; by default 0
    std::vector<double> sizes;          ///< by default 1
    std::vector<std::int64_t> follows;  ///< the visit whose end starts this one, or -1
    std::vector<double> clock;          ///< as for `Visits::replay`
};

/// Per visit, in the order given. One that follows a visit that was not admitted is not offered.
struct PathReplay {
    std::vector<std::uint8_t> is_lost, is_offered;
};

/// Ties go as in `Visits`, but a visit waits for the one that it follows to be decided.
LOSSQ_API PathReplay replay_paths(const Paths& paths, const std::vector<Servers>& servers);

/// Recorded visits to a pool with a line. All but `arrivals` and `stays` may be empty. A stay or a
/// patience that is infinite or NaN never ends.
struct LineVisits {
    std::vector<double> arrivals;
    std::vector<double> stays;          ///< the length of service, whenever it starts
    std::vector<double> patience = {};  ///< by default nobody gives up
    /// As in `Waiting`. One whose room is 0 takes what is free, whoever is in line.
    std::vector<double> room = {};
    std::vector<std::int64_t> priority = {};
    std::vector<double> sizes = {};  ///< by default 1
    /// As for `Visits::replay`, in the unit of `arrivals`. It keeps pace until the next arrival.
    std::vector<double> clock = {};
};

/// Per visit, in the order given.
struct LineReplay {
    /// The time in line. It is infinite for one who is never served and never gives up.
    std::vector<double> waits;
    /// Whether it was refused, and whether it gave up.
    std::vector<std::uint8_t> is_lost, is_abandoned;
};

/// The first in line holds back all the rest until enough servers are free for it. At one instant,
/// departures go first, then starts of service, then those who give up, and last arrivals.
LOSSQ_API LineReplay replay_line(const LineVisits& visits, const Servers& servers);

/// A patience for each of `count` visits, since a log cannot show that of those who were served.
LOSSQ_API std::vector<double> draw_patience(const Service& patience, std::size_t count,
                                            std::uint64_t seed);

}  // namespace lossq
