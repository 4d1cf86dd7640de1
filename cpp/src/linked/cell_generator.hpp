#pragma once

#include <array>
#include <vector>

#include "closures/banded_chain.hpp"
#include "linked/coarse_axis.hpp"
#include "linked/pair_weights.hpp"

namespace lossq::detail {

/// Turns the rates at which a pair's two counts jump into a chain on its cells, and steps that.
class CellGenerator {
public:
    using Jump = std::array<std::int64_t, 2>;

    void clear(std::size_t cells);
    void add(Jump jump, double factor, const Field& rate);

    /// Solves `(alpha - Q) state = past`.
    void solve(const std::array<CoarseAxis*, 2>& sides, const PairWeights& weights, double alpha,
               const Field& past, Field& state);

private:
    struct Move {
        Jump jump;
        Field rate;
    };

    void load(const Move& move, const std::array<CoarseAxis*, 2>& sides);
    void slow_mixing(std::size_t side, const CoarseAxis& axis, const PairWeights& weights);

    std::size_t cells_ = 0;
    std::vector<Move> moves_;  // those past the count are kept for their memory
    std::size_t move_count_ = 0;
    BandedChain chain_;
};

}  // namespace lossq::detail
