#pragma once

#include <vector>

#include "closures/banded_chain.hpp"
#include "linked/multistep_state.hpp"
#include "linked/scope.hpp"
#include "transient/closure.hpp"

namespace lossq::detail {

/// The chain on one count, state by state. What comes from other pools comes at its mean rate given
/// the count, which the pairs supply. With several streams, each one's expected number given the
/// count evolves too, as the count that one of its customers sees.
class AxisChain {
public:
    AxisChain(const Topology& topology, Scope scope, Traffic& traffic, double accuracy);

    /// Starts from `probability` of 0, 1, ... busy, in which each member has `loads` (by stream)
    /// wherever it is admitted.
    void start_stationary(const std::vector<double>& probability, const double* loads);

    /// Says whether they changed.
    bool set_servers(std::int64_t servers);
    /// The counts from which some request is refused.
    std::vector<std::int64_t> cuts() const;

    void recall();
    void prepare(const StepFormula& formula);
    /// Works out the distribution and the mix from the trial, and tells the traffic.
    void read();
    /// Sets an intake's rates by state. `cell_of` gives each state's place in a profile, and
    /// `cell_counts` the mean count there.
    void route(std::size_t intake, const std::vector<std::size_t>& cell_of,
               const Profile& cell_counts);
    /// Takes the step at the rates routed, and returns how far that moved the trial.
    double solve(double alpha);
    /// Widens the window if the trial has piled up at an edge. The step must then start again.
    bool widen();
    double deviation() const;
    void accept();

    /// An intake's mean rates, and the chance that it would be refused, however rarely it comes.
    struct Outcome {
        double admitted, refused, closed;
    };
    Outcome outcome(std::size_t intake) const;

    const Scope& scope() const { return scope_; }
    std::vector<double>& trial() { return state_.trial.values; }
    Range window() const { return window_; }
    /// The highest count at which an intake is admitted.
    std::int64_t limit(std::size_t intake) const { return intakes_[intake].limit; }
    const std::vector<double>& probability() const { return probability_; }
    /// A member's expected number in each state, and over all of them.
    const double* mix(std::size_t member) const { return &mix_[member * window_.size()]; }
    double count(std::size_t member) const { return counts_[member]; }

    void shape(const NodeWeights& weights, std::size_t count, BusyDistribution& shape) const;
    double cost() const;

private:
    /// A jump that frees some servers and takes some.
    struct Move {
        std::size_t freed_size;  // among `sizes_`, or their number for none
        std::int64_t length;
        std::vector<double> rate;
    };

    struct Intake {
        std::int64_t limit;
        std::size_t move;
        double* closed;
        std::vector<double> admitted, refused, open;
    };

    std::size_t size_index(std::int64_t size) const;
    std::size_t move_for(std::int64_t freed, std::int64_t taken);
    Range rows() const;
    std::size_t states_up_to(std::int64_t limit) const;
    void start_from(StateBlock state);
    void read_mix();
    void gather_moves();
    void find_thinning();
    void load_chain(const double* thinning);
    void solve_member(std::size_t member, double alpha);

    const Topology& topology_;
    Scope scope_;
    Traffic& traffic_;
    const double accuracy_;
    std::int64_t unit_, reach_ = 1, servers_ = -1, top_;
    std::vector<std::int64_t> sizes_;  // of the members, each once
    std::vector<Move> moves_;          // the first frees each size and takes nothing
    std::vector<Intake> intakes_;

    // Row 0 is the distribution. Several members have a row each: the mean of number times state.
    MultistepState state_;
    std::array<Range, kept_nodes> occupied_{};
    Range window_;
    std::int64_t margin_ = 0;  // extra states at each edge, since the window proved too narrow

    std::vector<double> probability_, mix_, counts_;
    BandedChain chain_;
    std::vector<double> by_size_, thinning_, scratch_;
};

}  // namespace lossq::detail
