#pragma once

#include <cstdint>
#include <vector>

#include "model/problem.hpp"

namespace lossq::detail {

/// All that shapes the chain at one time, but for the rates of arrival.
struct Regime {
    Regime(const Problem& problem, double time) {
        for (const Problem::Pool& pool : problem.pools)
            servers.push_back(static_cast<std::int64_t>(pool.servers->at(time)));
        for (const Problem::Stream& stream : problem.streams)
            stays.push_back(&stream.stay->admitted_at(time));
    }

    bool operator==(const Regime& other) const {
        return servers == other.servers && stays == other.stays;
    }

    std::vector<std::int64_t> servers;  // per pool
    std::vector<const StayLaw*> stays;  // per stream
};

}  // namespace lossq::detail
