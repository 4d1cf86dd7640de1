#pragma once

#include "model/problem.hpp"
#include "model/record.hpp"

namespace lossq::detail {

double mean_factor(const Levels& demand);

/// `Problem::complete`, for a result of all the levels together whose utilisation is known.
void complete_blend(const Problem& problem, Result& result);

/// The window that a point of a trace lies in. The first point of a jump is still in the old one.
std::size_t window_of(const std::vector<double>& times, std::size_t point, const Curve* windows);

/// The records of the levels of demand, as one. Blocking is weighed by arrivals, and everything
/// else by time.
class RecordBlend {
public:
    /// `weight` is the level's share of the time.
    void add(Record level, double factor, double weight);

    /// The peaks are those of the blended curve, in each window of `watch`.
    Record take(const Problem& problem, const Watch& watch);

private:
    Record blend_;
    double time_ = 0, demand_ = 0;  // the weights so far, and the same times their factors
};

}  // namespace lossq::detail
