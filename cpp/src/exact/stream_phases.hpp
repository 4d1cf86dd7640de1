#pragma once

#include <vector>

#include "model/problem.hpp"

namespace lossq::detail {

/// The phases that one stream's customers can be in. Stays that depend on the time of admission
/// lie side by side, and differ only in where they enter; a branch that they share is held once.
class StreamPhases {
public:
    /// Refuses a stay that is not phase-type.
    explicit StreamPhases(const Problem::Stream& stream);

    /// Enters each branch with chance 1.
    const PhaseLaw& all() const { return all_; }
    /// The same phases, entered as `law` does: one of the stream's parts, or its pooled stay.
    PhaseLaw entered_as(const StayLaw& law) const;

private:
    struct Branch {
        std::size_t kind;  // of `ContinuousLaw`
        PhaseLaw phases;
        std::size_t begin;  // in `all_`
    };

    void add_branches(const StayLaw& law, const std::string& stream);
    const Branch* find(const ContinuousLaw& law) const;

    std::vector<Branch> branches_;
    PhaseLaw all_;
};

}  // namespace lossq::detail
