#pragma once

#include <cstddef>
#include <lossq/service.hpp>
#include <vector>

namespace lossq::detail {

/// A phase-type distribution with sparse moves.
struct PhaseLaw {
    struct Move {
        std::size_t from, to;
        double rate;
    };

    /// Sums to less than 1 if some stays take no time.
    std::vector<double> initial;
    std::vector<double> exit_rate;
    std::vector<Move> moves;

    /// Checks the public parameters.
    static PhaseLaw from(const PhaseTypeParameters& parameters);
    static PhaseLaw erlang(std::size_t phases, double rate);

    std::size_t size() const { return initial.size(); }
    std::vector<double> leaving_rates() const;

    /// Appends the phases of another law, entered with probability `weight`.
    void add_branch(double weight, const PhaseLaw& other);

    /// The expected time in each phase, for a start distributed as `start`.
    std::vector<double> time_in_phases(std::vector<double> start) const;
};

/// Where a stay has got to after some time. Holds powers of the matrix exponential, so that rates
/// of very different sizes cost no more than equal ones.
class PhaseEvolution {
public:
    explicit PhaseEvolution(PhaseLaw law);

    const PhaseLaw& law() const { return law_; }

    /// The chance of being in each phase after `time`.
    std::vector<double> after(double time) const;

private:
    std::vector<double> advance_briefly(std::vector<double> state, double time) const;

    PhaseLaw law_;
    std::vector<double> leaving_;
    double unit_;
    std::vector<std::vector<double>> powers_;  // exp(generator * unit * 2^k), until it vanishes
};

}  // namespace lossq::detail
