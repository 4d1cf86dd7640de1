#pragma once

#include <array>
#include <vector>

#include "linked/cell_generator.hpp"
#include "linked/coarse_axis.hpp"
#include "linked/pair_weights.hpp"
#include "linked/scope.hpp"

namespace lossq::detail {

/// The joint chain on the cells of two axes. It tells the other chains how the flows of each depend
/// on the state of the other, such as how much a ward overflows given the count in its annex.
class PairChain {
public:
    PairChain(const Topology& topology, Scope scope, std::array<CoarseAxis*, 2> sides,
              Traffic& traffic);

    /// Starts with the two axes independent, as far as their counts allow.
    void start();
    /// Moves the state to the new cells of one side.
    void remap(std::size_t side);

    void recall() { state_.recall(sides_[0]->live(), sides_[1]->live()); }
    void prepare(const StepFormula& formula) {
        state_.prepare(formula, sides_[0]->live(), sides_[1]->live());
    }
    /// Works out each stream's number in each cell from the trial, and the profiles of its endings.
    void read();
    /// Sets the rate at which an intake asks, and the profiles of the chance that a side is closed.
    void ask(std::size_t intake);
    /// Splits that rate, once every pair has asked, and sets the profiles of the refusals.
    void admit(std::size_t intake);
    /// Takes the step at those rates. The pairs share one `generator`, which so stays in the cache.
    void solve(double alpha, CellGenerator& generator);
    void accept() { state_.accept(); }

    const Scope& scope() const { return scope_; }
    std::vector<double>& trial() { return state_.trial.values; }
    double cost() const;

private:
    using Profiles = std::array<Profile*, 2>;  // given each side; null if nobody reads it

    struct Member {
        std::array<std::size_t, 2> on_side{};  // its place among each side's members, if it has one
        Profiles endings;
        Field ending;
    };

    struct Intake {
        std::array<std::size_t, 2> on_side{};
        Profiles refusals, closures;
        Field admitted, refused;
    };

    double pull_to_axes() const;
    const Field& pulled_past(double pull);
    Profiles wanted(Traffic::Kind kind, std::size_t index);
    void publish(const Field& field, const Profiles& profiles) const;
    bool can_reach(std::int64_t row_count, std::int64_t column_count) const;
    bool is_shared(std::size_t member) const;
    void spread_mix(std::size_t member, std::size_t side, Field& field) const;
    void count_shared();
    std::array<std::size_t, 2> open_cells(std::size_t intake) const;

    const Topology& topology_;
    Scope scope_;
    std::array<CoarseAxis*, 2> sides_;
    Traffic& traffic_;
    std::vector<Member> members_;
    std::vector<Intake> intakes_;
    bool shares_streams_ = false;

    MultistepState state_;
    PairWeights weights_;
    /// With shared streams: departures on one side alone, that the other side cannot account for.
    std::array<Field, 2> stray_;
    Field scratch_;
    Profile asked_;
};

}  // namespace lossq::detail
