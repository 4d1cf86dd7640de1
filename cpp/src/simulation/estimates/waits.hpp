#pragma once

#include <vector>

#include "simulation/estimates/moments.hpp"
#include "simulation/experiment.hpp"

namespace lossq::detail {

/// The curves of waits of one stream at one output, over the levels of demand.
class WaitsAtOutput {
public:
    WaitsAtOutput(const Experiment& experiment, std::size_t output, std::size_t stream)
        : experiment_(experiment), output_(output), stream_(stream) {}

    /// The virtual arrival stands for `external` arrivals, beside the routed ones if `is_fed`.
    void add(const LevelCounts& sample, double external, bool is_fed);
    /// `offered` is all that the weights add up to. The result has its `blocking` already.
    void write(double offered, Result& result) const;

private:
    void add_group(const LevelCounts& sample, std::size_t group, double weight);

    const Experiment& experiment_;
    std::size_t output_, stream_;
    double queue_ = 0, delayed_ = 0, abandoned_ = 0, prompt_ = 0, waited_ = 0;
};

/// The totals of waits and their errors. The result has `lost_share_stderr` already.
void estimate_wait_totals(const Experiment& experiment, const std::vector<LevelCounts>& samples,
                          Result& result);

}  // namespace lossq::detail
