#pragma once

#include "model/problem.hpp"

namespace lossq::detail {

/// The effort that all the marches of one run may take. It turns a hopeless job into a prompt
/// error. Effort is counted, not timed, so the same job fares alike on every machine.
class Budget {
public:
    Budget(const Problem& problem, double tolerance);

    /// The passes from now on will be followed by work of `factor - 1` times theirs.
    void expect(double factor) { factor_ = factor; }

    /// A pass over the span, or over part of it, has ended.
    void charge(double effort) { spent_ += effort; }

    /// Whether the job has run long enough to be given up if it is not closing in.
    bool is_strained() const;

    /// Throws if a pass that has taken `effort` from `start` to `time` is set to overrun.
    void check(double effort, double start, double time) const;

private:
    double length_, for_size_, factor_ = 1, spent_ = 0;
};

}  // namespace lossq::detail
