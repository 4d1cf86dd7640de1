#pragma once

#include "model/problem.hpp"

namespace lossq::detail {

/// The effort that all the marches of one run may take. It turns a hopeless job into a prompt
/// error. Effort is counted, not timed, so the same job fares alike on every machine.
class Budget {
public:
    explicit Budget(const Problem& problem);

    /// A pass over the span, or over part of it, has ended.
    void charge(double effort) { spent_ += effort; }

    /// Throws if the pass under way, having taken `effort` to reach `time`, is set to overrun.
    void check(double effort, double time) const;

private:
    const Problem& problem_;
    double allowed_, spent_ = 0;
};

}  // namespace lossq::detail
