#pragma once

#include <vector>

#include "model/record.hpp"
#include "transient/equations.hpp"

namespace lossq::detail {

/// Reads the outputs off the polynomial of each step, and keeps the totals.
class Recorder {
public:
    /// A draft is neither polished nor observed.
    Recorder(const Problem& problem, const Watch& watch, bool is_draft);

    /// Outputs before `start` keep what they held.
    void begin_pass(double start);
    void record_step(const Equations& equations, const StepFormula& formula);
    void end_pass(const Equations& equations);
    /// After the last pass.
    void record_waits(const Equations& equations, double accuracy, Pacer& pacer);

    /// The largest gap at an output between the number that a closure carried and the number that
    /// the history had present, where they should be equal, as a share of the stream's peak.
    double miscount() const;

    const Record& record() const { return record_; }
    Record take() { return std::move(record_); }

private:
    void record_output(const Equations& equations, const NodeWeights& weights, std::size_t count);
    void read_flows(const Equations& equations, const Group& group, const NodeWeights& weights);
    void show_shapes(const Group& group, const NodeWeights& weights, std::size_t count);
    void write_flows(const Equations& equations, const Group& group);
    Tally* tallies_at(double time);

    const Problem& problem_;
    const Watch& watch_;
    const bool is_draft_;
    Record record_;
    std::vector<double> present_time_, miscount_, most_present_;
    std::vector<Flow> flows_;  // of one group
    std::vector<double> leaving_;
    BusyDistribution shape_;
    Tally* window_ = nullptr;
    std::size_t output_ = 0;  // the next
};

}  // namespace lossq::detail
