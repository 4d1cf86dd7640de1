#pragma once

#include <vector>

#include "tagged/tagged_rates.hpp"

namespace lossq::detail {

/// The number in line of one priority and those above it. The pool's chain has only its mean, which
/// does not say how often a lower priority gets its turn. So it is a tagged chain of its own, with
/// the same planes of phases. They begin as those of a full pool, and only these priorities start.
class PriorityLine {
public:
    /// At first `waiting` are in it, and `phases` are the numbers in service.
    PriorityLine(TaggedPool& pool, std::size_t level, double waiting, std::vector<double> phases,
                 double accuracy);

    void prepare(const StepFormula& formula) {
        window_.prepare(formula, most_), has_trial_ = false;
    }
    /// `state` is the pool's, as solved at `rates`.
    void solve(const TaggedRates& rates, const StateWindow::Planes& state,
               const std::vector<double>& exits, double alpha);
    double deviation() const { return window_.deviation(); }
    void accept() { window_.accept(); }
    /// So many start at once.
    void shorten(double by);

    StateWindow::Planes newest() { return window_.newest_planes(); }
    StateWindow::Planes estimate() {
        return has_trial_ ? window_.trial_planes() : window_.predicted_planes();
    }

    /// As in `TaggedRates`: its starts over its mean number, and over the pool's rate of starts.
    double heads_per_waiting() const { return heads_per_waiting_; }

private:
    /// What the pool's chain says of this line.
    struct Feed {
        double first_joins = 0, further_joins = 0;  // rates, while it is empty and while it is not
        double servers = 0, starting = 0;  // in service, and the share of departures that start one
        double starts = 0;                 // their rate, while it is not empty
    };

    void assign(const BusyDistribution& line);
    Feed read_feed(const TaggedRates& rates, const StateWindow::Planes& state);
    void set_rates(const TaggedRates& rates, const Feed& feed, const std::vector<double>& exits);
    void solve_phases(const Feed& feed, const std::vector<double>& exits, double alpha);

    TaggedPool& pool_;
    std::size_t level_;
    std::int64_t most_ = 0;
    StateWindow window_;
    bool has_trial_ = false;
    double heads_per_waiting_ = 1;
    std::vector<double> up_, down_, hazard_, others_, loss_;  // by state
    // Shares: of its classes in line and as they start, and of the phases in a full pool.
    std::vector<double> mix_, starting_, phases_;
    std::vector<Patience::Rate> table_;
};

}  // namespace lossq::detail
