// What the stationary formulas have to say about servers.
#pragma once

#include <functional>

#include "planning/losses.hpp"
#include "planning/requirements.hpp"

namespace lossq::detail {

/// Far past the limit on servers, and well within the range of the formulas.
inline constexpr double largest_advised_load = 1e12;

/// The limit on a pool's servers.
std::int64_t most_servers(const Problem& problem, std::size_t pool);

/// The fewest servers that are enough, or `most`.
std::int64_t fewest_servers(std::int64_t most, const std::function<bool(std::int64_t)>& is_enough);

/// The average rate that links would bring each stream if nobody were refused.
std::vector<double> routed_rates(const Problem& problem, Pacer& pacer);

/// The blocking of each stream of a pool, by Kaufman-Roberts at the average arrival rates.
std::vector<double> average_blocking(const Problem& problem, std::size_t pool,
                                     const std::vector<double>& routed, std::int64_t servers);

/// What Erlang B, Kaufman-Roberts or the formulas for a line advise at the average arrival rates.
Capacity advise_from_averages(const Problem& problem, const Requirements& requirements,
                              Pacer& pacer);

/// The change in each entry's servers that would just meet its targets, if the losses of `record`
/// fell with the servers as Erlang's formulas do. Positive only where a target is missed.
std::vector<double> advise_changes(const Problem& problem, const Requirements& requirements,
                                   const Record& record, const Losses& losses,
                                   const Capacity& capacity);

}  // namespace lossq::detail
