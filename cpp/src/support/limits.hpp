// Size limits, each checked before the memory that it guards is allocated. See docs/limits.md.
#pragma once

#include <cstdint>

namespace lossq::detail::limits {

inline constexpr double output_times = 2e7;
inline constexpr double output_values = 5e7;  // times by columns
inline constexpr double distribution_values = 2.5e8;
inline constexpr double servers = 1e9;
inline constexpr double multi_class_servers = 1e6;
inline constexpr double formula_servers = 1e15;
inline constexpr double kaufman_roberts_servers = 1e7;
inline constexpr double stations = 5000;  // or pools
inline constexpr double streams = 5000;
inline constexpr double classes = 200;  // streams that need one pool
inline constexpr double levels = 1000;
inline constexpr double stays_by_arrival = 10000;
inline constexpr double phases = 500;
inline constexpr double chain_band_values = 5e7;
inline constexpr double rate_samples = 2e8;
inline constexpr double rate_knots = 3e7;
inline constexpr double jumps = 1e7;
inline constexpr std::int64_t default_states = 2'000'000;
inline constexpr double states = 2e9;
inline constexpr double exact_steps = 5e7;
inline constexpr double threads = 4096;
inline constexpr double simulated_arrivals = 1e13;
inline constexpr double simulated_present = 5e7;
inline constexpr double simulated_line = 1e7;
inline constexpr double shifts = 10000;

// Keeps cubes of times and their reciprocals inside the range of a double.
inline constexpr double largest_magnitude = 1e30;
inline constexpr double smallest_time = 1e-30;

}  // namespace lossq::detail::limits
