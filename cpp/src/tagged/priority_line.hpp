#pragma once

#include <vector>

#include "tagged/tagged_rates.hpp"

namespace lossq::detail {

/// The number in line of one priority and those above it. The pool's chain has only its mean, which
/// does not say how often a lower priority gets its turn. So it is a birth-death chain of its own,
/// at the mean rates that the pool's chain gives it.
class PriorityLine {
public:
    PriorityLine(TaggedPool& pool, std::size_t level, double waiting, double accuracy);

    void prepare(const StepFormula& formula) { window_.prepare(formula, most_); }
    void solve(const TaggedRates& rates, const double* chance, double alpha);
    double deviation() const { return window_.deviation(); }
    void accept() { window_.accept(); }
    /// So many start at once.
    void shorten(double by);

    StateWindow::Planes newest() { return window_.newest_planes(); }
    StateWindow::Planes predicted() { return window_.predicted_planes(); }
    StateWindow::Planes trial() { return window_.trial_planes(); }

private:
    TaggedPool& pool_;
    std::size_t level_;
    std::int64_t most_ = 0;
    StateWindow window_;
    std::vector<double> up_, down_, loss_, waiting_;
    std::vector<Patience::Rate> table_;
};

/// The chance that any of such a line wait, over their mean number.
double heads_per_waiting(const StateWindow::Planes& line);

}  // namespace lossq::detail
