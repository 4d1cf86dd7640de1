// Checks of recorded visits. There may be millions, so a message is made only for one that fails.
#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq::detail {

inline constexpr std::uint32_t no_visit = UINT32_MAX;

[[noreturn]] inline void refuse_time(const char* name, std::size_t row, double time) {
    refuse(indexed(name, row), time,
           "finite, and at most " + text(limits::largest_magnitude) + " in size");
}

inline void check_time(const char* name, std::size_t row, double time) {
    if (!(std::abs(time) <= limits::largest_magnitude)) refuse_time(name, row, time);
}

inline void check_whole_at(const char* name, std::size_t row, double value, double least) {
    if (value < least || value > limits::servers || value != std::floor(value))
        check_whole(indexed(name, row), value, least, limits::servers);
}

inline void check_clock(const std::vector<double>& clock, std::size_t count) {
    if (!clock.empty()) check_same_length("clock", clock.size(), "arrivals", count);
    for (std::size_t row = 0; row < clock.size(); ++row) check_time("clock", row, clock[row]);
}

}  // namespace lossq::detail
