#include "closures/state_window.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/kernels.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq::detail {
namespace {

// The probability at an edge that forces a step to be solved again, in accuracies. The window
// widens beforehand at a share of that, and drops states at a smaller one. Lower costs states.
constexpr double crowded_accuracies = 1e-4, nearing_share = 1e-3, negligible_share = 1.0 / 3000;
// It widens by a few states and a part of its length: a small one beforehand, a large one too late.
constexpr std::int64_t least_margin = 3, early_divisor = 16, late_divisor = 2;
// Spare storage on either side, which saves moving the rows at each widening.
constexpr std::int64_t least_room = 32;
// An open share above this is accurate enough as one minus the blocked share.
constexpr double plainly_open = 1e-3;

}  // namespace

StateWindow::StateWindow(std::int64_t reach, double accuracy, std::size_t planes)
    : reach_(reach), planes_(planes), crowded_(crowded_accuracies * accuracy) {}

void StateWindow::assign(const BusyDistribution* shapes, std::size_t count) {
    std::int64_t first = shapes[0].first, last = first;
    for (const BusyDistribution* shape = shapes; shape != shapes + count; ++shape) {
        first = std::min(first, shape->first);
        last =
            std::max(last, shape->first + static_cast<std::int64_t>(shape->probability.size()) - 1);
    }
    capacity_ = 0;
    cover(first, last);
    for (std::size_t node = 0; node < count; ++node)
        std::copy(shapes[node].probability.begin(), shapes[node].probability.end(),
                  row(node) + (shapes[node].first - first_));
}

void StateWindow::cover(std::int64_t first, std::int64_t last) {
    if (first < base_ || last >= base_ + capacity_) {
        const std::int64_t room = std::max(least_room, (last - first) / 2);
        const std::int64_t base = std::max<std::int64_t>(0, first - room);
        const auto capacity = static_cast<std::size_t>(last + room - base);
        check_limit(static_cast<double>(capacity * row_count * planes_), limits::chain_band_values,
                    "values for the chain's states",
                    planes_ == 1 ? "use method 'fpa'" : "shorten the horizon, or simulate");
        std::vector<double> storage(capacity * row_count * planes_);
        for (std::size_t index = 0; index < row_count; ++index) {
            double* const moved = &storage[index * capacity * planes_];
            for (std::size_t plane = 0; capacity_ > 0 && plane < planes_; ++plane)
                std::copy_n(row(index) + plane * stride(), size(),
                            moved + plane * capacity + (first_ - base));
            rows_[index] = moved;
        }
        storage_.swap(storage);
        base_ = base, capacity_ = static_cast<std::int64_t>(capacity);
    }
    first_ = first, last_ = last;
}

bool StateWindow::widen(const double* probability, double threshold, std::int64_t servers) {
    const auto length = static_cast<std::int64_t>(size());
    bool down = false, up = false;
    for (std::int64_t i = 0; i < std::min(reach_, length); ++i) {
        down |= first_ > 0 && std::abs(probability[i]) > threshold;
        up |= last_ < servers && std::abs(probability[length - 1 - i]) > threshold;
    }
    if (!down && !up) return false;
    const std::int64_t margin =
        least_margin + 2 * reach_ + length / (threshold < crowded_ ? early_divisor : late_divisor);
    cover(down ? std::max<std::int64_t>(0, first_ - margin) : first_,
          up ? std::min(servers, last_ + margin) : last_);
    return true;
}

void StateWindow::combine(const NodeWeights& weights, std::size_t count, double* out,
                          std::size_t plane) const {
    const double* nodes[kept_nodes];
    for (std::size_t node = 0; node < count; ++node) nodes[node] = row(node) + plane * stride();
    kernels().combine(nodes, weights.data(), count, size(), out);
}

void StateWindow::prepare(const StepFormula& formula, std::int64_t servers) {
    widen(newest(), nearing_share * crowded_, servers);
    for (std::size_t plane = 0; plane < planes_; ++plane) {
        combine(formula.past, formula.order, row(past_row) + plane * stride(), plane);
        combine(formula.predictor, formula.predictor_nodes, row(predicted_row) + plane * stride(),
                plane);
    }
}

bool StateWindow::widen_for_trial(std::int64_t servers) {
    return widen(trial(), crowded_, servers);
}

double StateWindow::deviation() const {
    return kernels().distance(row(trial_row), predicted(), size()) / 2;
}

bool StateWindow::is_negligible(std::int64_t state) const {
    for (std::size_t node = 0; node < kept_nodes; ++node)
        if (std::abs(rows_[node][state - base_]) > negligible_share * crowded_) return false;
    return true;
}

void StateWindow::clear(std::int64_t state) {
    for (std::size_t plane = 0; plane < planes_; ++plane)
        for (double* values : rows_) (values + plane * stride())[state - base_] = 0;
}

void StateWindow::accept() {
    std::rotate(rows_.begin(), rows_.begin() + trial_row, rows_.begin() + trial_row + 1);
    // A band of empty states stays at each edge, so that any jump out of the rest lands inside.
    std::int64_t low = first_, high = last_;
    while (low < high && is_negligible(low)) ++low;
    while (low < high && is_negligible(high)) --high;
    while (first_ < low - reach_) clear(first_++);
    while (last_ > high + reach_) clear(last_--);
}

StateWindow::Summary StateWindow::summarise(const double* probability) const {
    double sums[2];
    kernels().moments(probability, size(), sums);
    return {sums[0], std::max(0.0, static_cast<double>(first_) + sums[1] / sums[0])};
}

void StateWindow::split(const double* probability, double total, std::int64_t threshold,
                        Flow& flow) const {
    const auto length = static_cast<std::int64_t>(size());
    const double* const boundary =
        probability + std::clamp<std::int64_t>(threshold - first_, 0, length);
    flow.blocked = std::max(0.0, std::accumulate(boundary, probability + length, 0.0) / total);
    flow.admitted = 1 - flow.blocked;
    if (flow.admitted > plainly_open) return;
    flow.admitted = std::max(0.0, std::accumulate(probability, boundary, 0.0) / total);
    flow.blocked = 1 - flow.admitted;
}

void StateWindow::interpolate(const NodeWeights& weights, std::size_t count,
                              BusyDistribution& shape) const {
    shape.first = first_;
    shape.probability.resize(size());
    combine(weights, count, shape.probability.data());
    double total = 0;
    for (double& value : shape.probability) total += value = std::max(0.0, value);
    for (double& value : shape.probability) value /= total;
}

}  // namespace lossq::detail
