#pragma once

#include <cstddef>
#include <vector>

namespace lossq {

/// The curves of one run. Each is row-major, with `time.size()` rows and `columns` columns.
struct Result {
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
};

}  // namespace lossq
