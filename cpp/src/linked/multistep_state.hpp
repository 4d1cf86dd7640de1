#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "transient/step_formula.hpp"

namespace lossq::detail {

/// The whole numbers from `first` to `last`.
struct Range {
    std::int64_t first = 0, last = 0;

    std::size_t size() const { return static_cast<std::size_t>(last - first + 1); }
};

/// Values on a rectangle, row by row, and zero outside it.
struct StateBlock {
    Range rows, columns;
    std::vector<double> values;

    /// Covers another rectangle, with zeros.
    void reset(Range new_rows, Range new_columns);

    /// Adds `weight` times the part of `other` that lies on this rectangle.
    void add(double weight, const StateBlock& other);

    /// Counts from the first row.
    double* row(std::size_t index) { return &values[index * columns.size()]; }
    const double* row(std::size_t index) const { return &values[index * columns.size()]; }
};

/// A chain's state at the kept nodes of the march, the newest first, and at the step being tried.
struct MultistepState {
    std::array<StateBlock, kept_nodes> nodes;
    StateBlock past, predicted, trial;

    /// Sets `past` and `predicted`, and makes the prediction the first trial.
    void prepare(const StepFormula& formula, Range rows, Range columns);

    /// Makes the newest node the trial.
    void recall(Range rows, Range columns);

    void accept();
};

}  // namespace lossq::detail
