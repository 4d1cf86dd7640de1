#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "transient/closure.hpp"

namespace lossq::detail {

/// A chain's distribution at the kept nodes and at the step being tried, over only those states
/// that hold probability. Every row is zero outside the window.
class StateWindow {
public:
    /// `reach` is the longest jump that the chain makes.
    StateWindow(std::int64_t reach, double accuracy);

    /// Sets the newest `count` nodes.
    void assign(const BusyDistribution* shapes, std::size_t count);

    std::int64_t first() const { return first_; }
    std::int64_t last() const { return last_; }
    std::size_t size() const { return static_cast<std::size_t>(last_ - first_ + 1); }

    const double* newest() const { return row(0); }
    const double* past() const { return row(past_row); }
    const double* predicted() const { return row(predicted_row); }
    double* trial() { return row(trial_row); }
    double* scratch() { return row(scratch_row); }

    /// Computes `past` and `predicted`, first widening where probability nears an edge.
    void prepare(const StepFormula& formula, std::int64_t servers);

    /// Widens the window if the trial has piled up at an edge, and so must be solved again.
    bool widen_for_trial(std::int64_t servers);

    double deviation() const;
    void accept();

    struct Summary {
        double total, mean;
    };
    Summary summarise(const double* probability) const;

    /// The chance of at least `threshold` busy and of fewer, each accurate also when it is tiny.
    void split(const double* probability, double total, std::int64_t threshold, Flow& flow) const;

    void interpolate(const NodeWeights& weights, std::size_t count, BusyDistribution& shape) const;

private:
    enum : std::size_t { trial_row = kept_nodes, past_row, predicted_row, scratch_row, row_count };

    const double* row(std::size_t index) const { return rows_[index] + (first_ - base_); }
    double* row(std::size_t index) { return rows_[index] + (first_ - base_); }
    void combine(const NodeWeights& weights, std::size_t count, double* out) const;
    bool widen(const double* probability, double threshold, std::int64_t servers);
    void cover(std::int64_t first, std::int64_t last);
    bool is_negligible(std::int64_t state) const;
    void clear(std::int64_t state);

    std::int64_t reach_;
    double crowded_;  // at an edge, this much probability would distort the chain
    std::int64_t first_ = 0, last_ = 0, base_ = 0, capacity_ = 0;
    std::vector<double> storage_;
    std::array<double*, row_count> rows_{};
};

}  // namespace lossq::detail
