#include "linked/multistep_state.hpp"

#include <algorithm>

namespace lossq::detail {

void StateBlock::reset(Range new_rows, Range new_columns) {
    rows = new_rows, columns = new_columns;
    values.assign(rows.size() * columns.size(), 0.0);
}

void StateBlock::add(double weight, const StateBlock& other) {
    const Range shared{std::max(columns.first, other.columns.first),
                       std::min(columns.last, other.columns.last)};
    if (other.values.empty() || shared.first > shared.last) return;
    const std::int64_t last_row = std::min(rows.last, other.rows.last);
    for (std::int64_t i = std::max(rows.first, other.rows.first); i <= last_row; ++i) {
        double* const to =
            row(static_cast<std::size_t>(i - rows.first)) + (shared.first - columns.first);
        const double* const from = other.row(static_cast<std::size_t>(i - other.rows.first)) +
                                   (shared.first - other.columns.first);
        for (std::size_t j = 0; j < shared.size(); ++j) to[j] += weight * from[j];
    }
}

void MultistepState::prepare(const StepFormula& formula, Range rows, Range columns) {
    past.reset(rows, columns);
    for (std::size_t node = 0; node < formula.order; ++node)
        past.add(formula.past[node], nodes[node]);
    predicted.reset(rows, columns);
    for (std::size_t node = 0; node < formula.predictor_nodes; ++node)
        predicted.add(formula.predictor[node], nodes[node]);
    trial = predicted;
}

void MultistepState::recall(Range rows, Range columns) {
    trial.reset(rows, columns);
    trial.add(1, nodes[0]);
}

void MultistepState::accept() {
    std::rotate(nodes.begin(), nodes.end() - 1, nodes.end());
    nodes[0] = trial;
}

}  // namespace lossq::detail
