#pragma once

#include <vector>

#include "model/record.hpp"
#include "planning/requirements.hpp"

namespace lossq::detail {

/// What the request's measure makes of one run.
class Losses {
public:
    /// The peak of `turned_away` is read from the record's trace.
    Losses(const Problem& problem, const Requirements& requirements, const Record& record);

    double of_stream(std::size_t shift, std::size_t stream) const {
        return of_streams_[shift * streams_ + stream];
    }
    double of_goal(std::size_t shift, const Goal& goal) const {
        return goal.stream ? of_stream(shift, *goal.stream) : turned_away_[shift];
    }

    /// The most by which any goal is missed in any shift; at most 0 if all are met.
    double shortfall() const { return shortfall_; }

private:
    std::size_t streams_;
    std::vector<double> of_streams_, turned_away_;
    double shortfall_ = -1;
};

}  // namespace lossq::detail
