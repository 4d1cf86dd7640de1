#pragma once

#include <lossq/stationary.hpp>

#include "planning/requirements.hpp"

namespace lossq::detail {

/// What Erlang C, or its kin with room and patience, makes of one bound on a stream that can wait.
/// Servers and loads are in visits of that stream.
class LineFormula {
public:
    LineFormula(const Problem::Stream& stream, const Bound& bound);

    double limit() const { return bound_.limit; }
    double operator()(std::int64_t servers, double load) const;
    /// The load at which the figure is `value`, or `fallback` where that says too little.
    double load_for(std::int64_t servers, double value, double fallback) const;
    /// The servers, not rounded up, that meet the bound.
    double servers_for(double load) const;

private:
    Bound bound_;
    double stay_;
    LineTerms terms_;
};

/// The bounds on a pool's streams that more servers there would help, and that Erlang B cannot
/// speak of. One on `turned_away` is shared out as a bound on each stream that can wait.
std::vector<Bound> line_bounds(const Problem& problem, const Requirements& requirements,
                               std::size_t pool);

}  // namespace lossq::detail
