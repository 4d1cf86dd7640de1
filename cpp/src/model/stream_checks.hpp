#pragma once

#include <cstddef>
#include <lossq/model.hpp>
#include <string>
#include <vector>

namespace lossq::detail {

/// Chances may sum to this much over 1, as single-precision ones do.
inline constexpr double chance_rounding = 2e-7;

/// How errors speak of a stream or a pool: "stream 'urgent'", or without a name "streams[2]".
std::string label(const std::string& kind, const std::string& name, std::size_t index);

/// Nothing without a name, as in the short ways to write a system.
inline std::string if_named(const std::string& kind, const std::string& name) {
    return name.empty() ? "" : label(kind, name, 0);
}

void check_initial(const Initial& initial, const Service& service);

void check_line(const Stream& stream);

/// Checks a system. Drops links of no chance, and scales chances that exceed 1 only by rounding.
std::vector<Stream> checked_streams(const std::vector<Pool>& pools, std::vector<Stream> streams);

}  // namespace lossq::detail
