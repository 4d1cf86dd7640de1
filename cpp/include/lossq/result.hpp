#pragma once

#include <lossq/export.h>

#include <cstddef>
#include <vector>

namespace lossq {

/// The curves of one run. Each is row-major, with `time.size()` rows and `columns` columns.
struct LOSSQ_API Result {
    std::size_t columns = 0;
    std::vector<double> time;

    std::vector<double> blocking;
    std::vector<double> busy;          ///< mean servers in use
    std::vector<double> arrival_rate;  ///< routed arrivals included
    std::vector<double> loss_rate;
    std::vector<double> departure_rate;

    // One value per column, for the whole run.
    std::vector<double> offered;  ///< expected arrivals
    std::vector<double> lost;
    std::vector<double> lost_share;
    std::vector<double> utilisation;  ///< time-average busy over time-average servers

    // Empty unless simulated.
    std::vector<double> blocking_stderr;
    std::vector<double> busy_stderr;
    std::vector<double> lost_share_stderr;

    std::size_t pools = 0;
    std::vector<double> present;    ///< mean customers, times by columns
    std::vector<double> pool_busy;  ///< mean servers in use, times by pools
    /// Per column: the worst moment, whether or not it is an output time.
    std::vector<double> peak_blocking, peak_time;
    /// One value: those who leave on a refusal or give up, over those who came from outside.
    std::vector<double> turned_away, turned_away_stderr;

    // Empty unless the model has a line. Each arrival is followed to the end of its wait, and
    // demand goes on meanwhile. One who would never be served and never give up waits infinitely.
    /// Curves for those who arrive at each moment: the share that join the line, the share that
    /// will give up, their mean time in line, and the share served within the answer time.
    std::vector<double> delayed, abandoning, wait, served_within;
    std::vector<double> queue;  ///< the mean number waiting
    /// The same per column, over all who arrive in the run.
    std::vector<double> delayed_share, abandoned_share, mean_wait, service_level;
    /// Empty unless simulated.
    std::vector<double> delayed_share_stderr, abandoned_share_stderr, mean_wait_stderr,
        service_level_stderr;

    enum class Layout { times, times_by_columns, times_by_pools, columns, single };
    struct Array {
        const char* name;
        std::vector<double> Result::* values;
        Layout layout;
    };
    /// Every array above, by name.
    static const std::vector<Array>& arrays();
};

}  // namespace lossq
