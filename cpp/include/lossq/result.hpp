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
    /// One value: those who leave on a refusal, over those who came from outside.
    std::vector<double> turned_away, turned_away_stderr;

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
