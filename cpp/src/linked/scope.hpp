#pragma once

#include <array>
#include <vector>

#include "linked/topology.hpp"
#include "linked/traffic.hpp"

namespace lossq::detail {

/// What a chain on one or two axes sees of the topology: its own streams, the requests for them,
/// and where to read what goes on elsewhere.
struct Scope {
    using Sizes = std::array<std::int64_t, 2>;  // on each axis

    struct Member {
        std::size_t stream;
        Sizes size;
    };

    /// Something outside the scope: its mean, and its mean given each axis where that is known.
    struct Outside {
        const double* mean;
        std::array<const Profile*, 2> given;
        double probability;
    };

    struct Intake {
        std::size_t request, member;
        Sizes freed;
        const double* external;                         // null if they have an origin
        std::vector<Topology::Feed> endings, refusals;  // from members, and from earlier intakes
        std::vector<Outside> inflows;
        std::vector<Outside> gates;  // the chance of being closed, for each other pool needed
    };

    /// Asks `traffic` for the profiles that it will read.
    Scope(const Topology& topology, std::vector<std::size_t> scope_axes,
          const std::vector<std::vector<std::size_t>>& requests_by_stream, Traffic& traffic);

    std::vector<std::size_t> axes;
    std::vector<Member> members;
    std::vector<Intake> intakes;  // in the order of the requests
};

}  // namespace lossq::detail
