#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <vector>

#include "model/problem.hpp"

namespace lossq::detail {

/// How a group of linked pools and streams hangs together. Streams and pools are numbered within
/// the group.
struct Topology {
    /// A count that gets a chain: the servers busy in a pool, or those in a stream that needs none
    /// and sends them on, such as the pause before a retrial.
    struct Axis {
        std::int64_t unit = 0;         // the greatest divisor of its needs, in which it counts
        std::set<std::int64_t> sizes;  // of its streams, in that unit
        std::vector<std::size_t> streams, neighbours;
        std::size_t states = SIZE_MAX;  // with the most servers
        std::size_t cells = 1;          // about how many its pairs use
    };

    struct Hold {
        std::size_t axis;
        std::int64_t size;  // in the axis's unit
    };

    struct Stream {
        std::vector<Hold> holds;  // the tightest first, whose chain speaks for the stream
        std::int64_t reserve, initial;
        double lasting;    // the share of stays that take any time
        double smoothing;  // the time over which its hazard is averaged; mostly 0
        bool has_arrivals;
        std::vector<Link> then, overflow;
        bool may_stay = false;                       // for ever
        std::optional<std::size_t> population = {};  // the number of a fixed one that it is part of

        std::int64_t size_on(std::size_t axis) const;
    };

    struct Feed {
        std::size_t from;
        double probability;
    };

    /// Those who ask for a stream, having just freed the same servers. They are kept apart because
    /// freeing and taking are then one move: a retrial that fails changes no count.
    struct Request {
        std::size_t stream;
        std::optional<std::size_t> origin;  // a stream that holds what they freed
        std::vector<Feed> endings;          // from streams
        std::vector<Feed> refusals;         // from earlier requests
    };

    struct Pair {
        std::size_t rows, columns;  // axes; in the order that gives the narrower band
    };

    Topology(const Problem& problem, const std::vector<std::size_t>& group_pools,
             const std::vector<std::size_t>& group_streams);

    /// The axis of `stream` whose pair with `axis` tells how the two go together, if any does.
    std::optional<std::size_t> witness(std::size_t stream, std::size_t axis) const;
    bool are_paired(std::size_t a, std::size_t b) const;

    std::vector<Axis> axes;  // the pools first
    std::size_t pool_count;
    std::vector<Stream> streams;
    std::vector<Request> requests;  // each after those that overflow to it
    std::vector<Pair> pairs;

private:
    void count_in_units();
    std::vector<std::size_t> overflow_order() const;
    bool can_trace(std::size_t origin, std::size_t refusing) const;
    void list_requests();
};

}  // namespace lossq::detail
