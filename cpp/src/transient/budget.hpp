#pragma once

#include "model/problem.hpp"

namespace lossq::detail {

/// Roughly the nanoseconds that some work took. `plain` is what it would take on small pools.
struct Effort {
    double plain = 0, all = 0;

    Effort operator+(const Effort& other) const { return {plain + other.plain, all + other.all}; }
    Effort operator-(const Effort& other) const { return {plain - other.plain, all - other.all}; }
};

/// The effort that all the marches of one run may take. It turns a hopeless job into a prompt
/// error. Effort is counted, not timed, so the same job fares alike on every machine.
class Budget {
public:
    Budget(const Problem& problem, double tolerance);

    /// A march begins. `memory` is how long a cycle takes to forget, and 0 over a horizon.
    void begin_march(bool is_draft, double memory);

    /// A pass over the span, or over part of it, has ended.
    void charge(const Effort& effort);

    /// Whether the job has run long enough to be given up if it is not closing in.
    bool is_strained() const;

    /// Throws if a pass that has taken `effort` from `start` to `time` is set to overrun.
    void check(const Effort& effort, double start, double time) const;

private:
    double length_, tolerance_, for_size_;
    bool has_line_;
    double passes_left_ = 1;  // as expected, with the one under way
    Effort spent_;
};

}  // namespace lossq::detail
