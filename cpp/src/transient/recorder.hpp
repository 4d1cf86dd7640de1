#pragma once

#include <vector>

#include "model/record.hpp"
#include "transient/system.hpp"

namespace lossq::detail {

/// Reads the outputs off the polynomial of each step, and integrates the totals.
class Recorder {
public:
    Recorder(const Problem& problem, const Watch& watch);

    /// A draft serves only to be compared with, and is neither polished nor observed.
    void set_draft(bool is_draft) { is_draft_ = is_draft; }

    void begin_pass();
    void record_step(System& system, const StepFormula& formula);
    void end_pass(System& system);

    /// The largest change in blocking, and in busy servers relative to their peak, from the pass
    /// before.
    double change() const { return change_; }

    /// Makes `earlier` the pass before the next.
    void compare_with(const Record& earlier) { record_ = earlier, passes_ = 0; }

    const Record& record() const { return record_; }
    Record take() { return std::move(record_); }

private:
    void tally_step(const System& system, const StepFormula& formula);
    void record_output(System& system, const NodeWeights& weights, std::size_t count);
    Tally* tallies_at(double time);

    const Problem& problem_;
    const Watch& watch_;
    Record record_;
    std::vector<Tally> earlier_tallies_;
    std::vector<double> present_time_, busy_change_, busy_peak_;
    std::vector<Flow> flows_;
    std::vector<Signals> signals_;
    Shape shape_;
    Tally* window_ = nullptr;
    std::size_t next_output_ = 0, passes_ = 0;
    bool is_draft_ = false;
    double change_ = 0;
};

}  // namespace lossq::detail
