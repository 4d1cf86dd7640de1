#pragma once

#include <lossq/export.h>

#include <cstdint>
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

/// The long-run blocking of each class. `loads` are arrival rate times mean stay.
LOSSQ_API std::vector<double> kaufman_roberts(std::int64_t servers,
                                              const std::vector<double>& loads,
                                              const std::vector<std::int64_t>& sizes);

}  // namespace lossq
