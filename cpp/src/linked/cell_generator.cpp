#include "linked/cell_generator.hpp"

#include <algorithm>

#include "support/numbers.hpp"

namespace lossq::detail {

void CellGenerator::clear(std::size_t cells) { cells_ = cells, move_count_ = 0; }

void CellGenerator::add(Jump jump, double factor, const Field& rate) {
    if (jump == Jump{}) return;
    std::size_t index = 0;
    while (index < move_count_ && moves_[index].jump != jump) ++index;
    if (index == moves_.size()) moves_.emplace_back();
    Move& move = moves_[index];
    if (index == move_count_) move.jump = jump, move.rate.assign(cells_, 0.0), ++move_count_;
    for (std::size_t cell = 0; cell < cells_; ++cell) move.rate[cell] += factor * rate[cell];
}

void CellGenerator::load(const Move& move, const std::array<CoarseAxis*, 2>& sides) {
    const std::size_t rows = sides[0]->live().size(), width = sides[1]->live().size();
    const CoarseAxis::Crossing &down = sides[0]->crossing(move.jump[0]),
                               &across = sides[1]->crossing(move.jump[1]);
    for (std::size_t rows_on = 0; rows_on <= down.reach; ++rows_on)
        for (std::size_t columns_on = rows_on == 0; columns_on <= across.reach; ++columns_on) {
            const std::ptrdiff_t length =
                static_cast<std::ptrdiff_t>(rows_on * width) * (move.jump[0] < 0 ? -1 : 1) +
                static_cast<std::ptrdiff_t>(columns_on) * (move.jump[1] < 0 ? -1 : 1);
            const double* const of_column = &across.shares[columns_on * width];
            for (std::size_t i = 0; i < rows; ++i) {
                const double of_row = down.shares[rows_on * rows + i];
                for (std::size_t j = 0; of_row > 0 && j < width; ++j)
                    chain_.rate(i * width + j, length) +=
                        std::max(0.0, move.rate[i * width + j]) * of_row * of_column[j];
            }
        }
}

/// Takes the same flow out of both directions across each edge, which leaves the margin as it was.
/// It is taken evenly, as far as the rates allow, so that the pull of the other axis stays whole.
void CellGenerator::slow_mixing(std::size_t side, const CoarseAxis& axis,
                                const PairWeights& weights) {
    const std::size_t stride = side == 0 ? weights.columns() : 1,
                      along = side == 0 ? 1 : weights.columns(),
                      lanes = weights.margin(1 - side).size();
    const auto length = static_cast<std::ptrdiff_t>(stride);
    const Field& weight = weights.weights();
    // The axis's own chances set the flows. The pair's would feed back on themselves, and swing.
    const std::vector<double>&margin = weights.margin(side), &chance = axis.probability();
    for (std::size_t cell = 0; cell + 1 < margin.size(); ++cell) {
        const double excess = axis.excess_mixing(cell);
        if (excess == 0) continue;
        const double to_below = chance[cell] / margin[cell],
                     to_above = chance[cell + 1] / margin[cell + 1];
        const auto each_lane = [&](auto&& visit) {
            for (std::size_t lane = 0, low = cell * stride; lane < lanes; ++lane, low += along)
                visit(to_below * weight[low], chain_.rate(low, length),
                      to_above * weight[low + stride], chain_.rate(low + stride, -length));
        };
        double both_ways = 0, upward = 0, downward = 0;
        each_lane([&](double below, double up, double above, double down) {
            both_ways += below * up + above * down;
        });
        const double most_up = excess * both_ways / 2 / chance[cell],
                     most_down = excess * both_ways / 2 / chance[cell + 1];
        each_lane([&](double below, double up, double above, double down) {
            upward += below * std::min(up, most_up), downward += above * std::min(down, most_down);
        });
        const double taken = std::min(upward, downward), of_up = share(taken, upward),
                     of_down = share(taken, downward);
        each_lane([&](double, double& up, double, double& down) {
            up -= of_up * std::min(up, most_up), down -= of_down * std::min(down, most_down);
        });
    }
}

void CellGenerator::solve(const std::array<CoarseAxis*, 2>& sides, const PairWeights& weights,
                          double alpha, const Field& past, Field& state) {
    std::size_t reach = weights.columns();
    for (std::size_t index = 0; index < move_count_; ++index) {
        const Move& move = moves_[index];
        const std::size_t far = sides[0]->crossing(move.jump[0]).reach * weights.columns();
        reach = std::max(reach, far + sides[1]->crossing(move.jump[1]).reach);
    }
    chain_.reset(cells_, reach);
    for (std::size_t index = 0; index < move_count_; ++index) load(moves_[index], sides);
    for (std::size_t side = 0; side < 2; ++side) slow_mixing(side, *sides[side], weights);
    chain_.solve(alpha, past.data(), state.data());
}

}  // namespace lossq::detail
