#pragma once

#include <lossq/export.h>

#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

namespace lossq {

/// The long-run share of arrivals lost. `servers` may be fractional or infinite; the cost does not
/// grow with it.
LOSSQ_API double erlang_b(double servers, double load);

/// The fewest servers whose Erlang B blocking is at most `target`.
LOSSQ_API std::int64_t erlang_b_servers(double load, double target);

/// The servers, not rounded up, at which Erlang B blocking equals `target`.
LOSSQ_API double erlang_b_fractional_servers(double load, double target);

/// The load at which Erlang B blocking equals `target`.
LOSSQ_API double erlang_b_load(double servers, double target);

/// The long-run share of arrivals who wait, if all may and none gives up. It is 1 where `load` is
/// at least `servers`, which may be fractional or infinite.
LOSSQ_API double erlang_c(double servers, double load);

/// A line with exponential stays and patience. Times are in mean stays.
struct LineTerms {
    double room = std::numeric_limits<double>::infinity();
    double patience = std::numeric_limits<double>::infinity();  ///< its mean
    double within = 0;  ///< the longest wait that counts towards the service level
    /// A finite number of customers. The load is then that of each one who is idle.
    std::optional<std::int64_t> sources = {};
};

/// The shares and `mean_wait` are over all who are offered, the refused and those who give up too.
struct SteadyLine {
    double refused = 0, delayed = 0, abandoned = 0, service_level = 0, mean_wait = 0;
    double queue = 0, utilisation = 0;
};

/// The long run of a line: Erlang C or A, or their kin with a finite room or finite sources. One
/// that grows without bound has an infinite `mean_wait` and `queue`.
LOSSQ_API SteadyLine steady_line(std::int64_t servers, double load, const LineTerms& terms = {});

/// The long-run blocking of each class. `loads` are arrival rate times mean stay.
LOSSQ_API std::vector<double> kaufman_roberts(std::int64_t servers,
                                              const std::vector<double>& loads,
                                              const std::vector<std::int64_t>& sizes);

}  // namespace lossq
