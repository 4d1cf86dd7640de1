#pragma once

#include <utility>
#include <vector>

#include "transient/closures/closure.hpp"

namespace lossq::detail {

/// For streams that need no servers, and pools that nobody needs.
class NeverRefused final : public Closure {
public:
    NeverRefused(Traits traits, std::vector<double> mean_stays)
        : traits_(traits), mean_stays_(std::move(mean_stays)) {}

    Traits traits() const override { return traits_; }
    void start_stationary(const std::int64_t*, const double*) override {}
    void observe(const std::int64_t*, Flow* flows) override { solve(flows); }

    bool solve(Flow* flows) override {
        for (std::size_t k = 0; k < mean_stays_.size(); ++k) {
            Flow& flow = flows[k];
            flow.blocked = 0, flow.admitted = 1;
            flow.carried = traits_.has_memory ? flow.present : flow.offered * mean_stays_[k];
        }
        return true;
    }

    void shape(std::size_t, const Flow*, const NodeWeights&, std::size_t, Shape& shape) override {
        shape = {0, {1.0}};
    }

private:
    Traits traits_;
    std::vector<double> mean_stays_;
};

}  // namespace lossq::detail
