#pragma once

#include "transient/history/history.hpp"
#include "transient/nodes.hpp"
#include "transient/stream_scale.hpp"

namespace lossq::detail {

/// One stream in a step that has been solved but not yet accepted.
struct TrialStep {
    const StepFormula& formula;
    const Nodes& nodes;
    std::size_t stream;
    const StreamScale& scale;
    const Signals& predicted;
    const History* history;  ///< null without memory
    const Traits& traits;
    double mean_external;  ///< exactly, over the step
};

/// The step's error in this stream, as a probability or a share.
double step_error(const TrialStep& step, double accuracy);

/// The admissions of the step being tried, as the history keeps them, if their rate ends at `last`.
inline Parabola trial_cell(const Nodes& nodes, std::size_t stream, const StepFormula& formula,
                           double last) {
    return Parabola::through(
        nodes.newest()[stream].admissions, last,
        formula.average[0] * last +
            nodes.weigh_before_trial(stream, &Signals::admissions, formula.average));
}

}  // namespace lossq::detail
