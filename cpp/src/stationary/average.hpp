#pragma once

#include <vector>

#include "model/problem.hpp"

namespace lossq::detail {

/// The stationary state at the average rates and servers: a near start for the repeating cycle.
struct Average {
    /// With `unlimited`, nobody is turned away.
    Average(const Problem& periodic, bool unlimited, Pacer& pacer);

    /// Of one stream. `offered` includes what links bring, and `external` does not.
    struct Steady {
        double external, offered, blocked, admissions, present;
    };

    Problem problem;
    std::vector<Steady> steady;
    /// How long a start takes to be forgotten: for those who leave, their time in the system.
    double memory = 0;
};

}  // namespace lossq::detail
