#pragma once

#include "transient/closure.hpp"

namespace lossq::detail {

/// For streams that need no servers, and pools that nobody needs.
class NeverRefused final : public Closure {
public:
    NeverRefused(Traits traits, std::size_t streams) : traits_(traits), streams_(streams) {}

    Traits traits() const override { return traits_; }
    void start_stationary(const std::int64_t*, const double*) override {}
    void observe(const std::int64_t*, Flow* flows) override { solve(flows); }

    bool solve(Flow* flows) override {
        for (std::size_t k = 0; k < streams_; ++k) {
            Flow& flow = flows[k];
            flow.blocked = 0, flow.admitted = 1;
            flow.carried = traits_.has_memory ? flow.present : flow.offered * flow.mean_stay;
        }
        return true;
    }

    void shape(std::size_t, const Flow*, const NodeWeights&, std::size_t,
               BusyDistribution& shape) override {
        shape = {0, {1.0}};
    }

private:
    Traits traits_;
    std::size_t streams_;
};

}  // namespace lossq::detail
