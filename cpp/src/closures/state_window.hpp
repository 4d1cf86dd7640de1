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
    /// The distribution, and further arrays over the same states that go through time with it.
    struct Planes {
        double* operator[](std::size_t plane) const { return values + plane * stride; }

        double* values;
        std::size_t stride, size;
        std::int64_t first;
    };

    /// `reach` is the longest jump that the chain makes.
    StateWindow(std::int64_t reach, double accuracy, std::size_t planes = 1);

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

    Planes newest_planes() { return planes_of(0); }
    Planes past_planes() { return planes_of(past_row); }
    Planes predicted_planes() { return planes_of(predicted_row); }
    Planes trial_planes() { return planes_of(trial_row); }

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
    /// Weighs one plane of the newest `count` nodes.
    void combine(const NodeWeights& weights, std::size_t count, double* out,
                 std::size_t plane = 0) const;

private:
    enum : std::size_t { trial_row = kept_nodes, past_row, predicted_row, scratch_row, row_count };

    const double* row(std::size_t index) const { return rows_[index] + (first_ - base_); }
    double* row(std::size_t index) { return rows_[index] + (first_ - base_); }
    Planes planes_of(std::size_t index) { return {row(index), stride(), size(), first_}; }
    std::size_t stride() const { return static_cast<std::size_t>(capacity_); }
    bool widen(const double* probability, double threshold, std::int64_t servers);
    void cover(std::int64_t first, std::int64_t last);
    bool is_negligible(std::int64_t state) const;
    void clear(std::int64_t state);

    std::int64_t reach_;
    std::size_t planes_;
    double crowded_;  // at an edge, this much probability would distort the chain
    std::int64_t first_ = 0, last_ = 0, base_ = 0, capacity_ = 0;
    std::vector<double> storage_;
    std::array<double*, row_count> rows_{};
};

}  // namespace lossq::detail
