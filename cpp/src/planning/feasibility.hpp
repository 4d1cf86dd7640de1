#pragma once

#include <optional>

#include "planning/trials.hpp"

namespace lossq::detail {

/// What the pools that are held lose by themselves, however large the planned ones are.
class Feasibility {
public:
    /// Refuses at once a hopeless target that would drive the planned pools up without end.
    Feasibility(const Evaluator& evaluator, Pacer& pacer);

    /// Refuses a target that `trial` misses, and that more servers would miss too. Others are left
    /// until then, since a small pool can shield a held one after it.
    void refuse_if_hopeless(const Trial& trial) const;

private:
    void check_target(std::size_t shift, const Bound& target) const;

    const Problem& problem_;
    const Requirements& requirements_;
    std::vector<std::size_t> held_;  // those with a limit
    std::optional<Losses> at_best_;
};

}  // namespace lossq::detail
