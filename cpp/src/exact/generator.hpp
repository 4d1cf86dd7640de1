#pragma once

#include <cstdint>
#include <vector>

#include "exact/block_matrix.hpp"
#include "exact/lines/lines.hpp"
#include "exact/regime.hpp"
#include "exact/state_space.hpp"
#include "model/overflows.hpp"

namespace lossq::detail {

/// The forward equations under one regime, and what each state means for the outputs.
class Generator {
public:
    /// The chance that one who comes from outside to `stream` overflows here and is refused again.
    struct OverflowRefusals {
        std::size_t stream;
        std::vector<double> refused;
    };

    /// A way to take a place in line. Its rate scales with the arrivals of the stream `cause`,
    /// unless that is `BlockMatrix::fixed`.
    struct Joining {
        std::size_t place, cause;
        double rate;
    };

    /// Per state, for one stream. `routed_loss` is a rate, and empty if no stay can lead here.
    struct Measures {
        std::vector<double> full, present, leaving, routed_loss;
        std::vector<OverflowRefusals> overflow_refusals;
        // Empty unless the stream can wait.
        std::vector<double> queue;
        std::vector<std::size_t> first_joining;
        std::vector<Joining> joinings;
    };

    /// `lines` is null if nobody can wait.
    Generator(const Problem& problem, const StateSpace& space, const Lines* lines,
              const Overflows& overflows, Regime regime, Pacer& pacer);

    const Regime& regime() const { return regime_; }
    std::size_t block_count() const { return service_rate_.size(); }
    BlockMatrix& matrix() { return matrix_; }
    const BlockMatrix& matrix() const { return matrix_; }

    /// The fastest that any state of a block is left through service or giving up.
    double service_rate(std::size_t block) const { return service_rate_[block]; }

    const Measures& measures(std::size_t stream) const { return measures_[stream]; }

private:
    using State = StateSpace::State;

    void add_moves(Pacer& pacer);
    void add_moves_with_lines(const Lines& lines, Pacer& pacer);
    /// Returns the rate at which service leaves the state.
    double measure_service(const State& state, std::size_t index);
    void add_own_terms(const State& state, std::size_t index);
    void add_refusals(State& state, std::size_t index);
    void add_inflows(State& state, std::size_t index);
    void add_departures_into(State& state, std::size_t index);

    bool admits(const State& state, std::size_t stream) const {
        return state.admits(problem_.streams[stream], regime_.servers);
    }
    /// Sets `reaching_` for the streams upstream of `stream`.
    void follow_refusals_to(const State& state, std::size_t stream);

    const Problem& problem_;
    const StateSpace& space_;
    const Overflows& overflows_;
    Regime regime_;
    std::vector<double> entry_;  // per slot
    BlockMatrix matrix_;
    std::vector<double> service_rate_;
    std::vector<Measures> measures_;
    // Only while building: the chance that a try at each stream gets in somewhere, and that it
    // gets as far as one given stream.
    std::vector<double> placed_, reaching_;
};

}  // namespace lossq::detail
