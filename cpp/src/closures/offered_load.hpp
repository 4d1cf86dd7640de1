// The two classical approximations, which the paper compares itself with.
#pragma once

#include "closures/stationary_shape.hpp"

namespace lossq::detail {

/// `mol`: the load is the mean number present if nobody were ever turned away.
class ModifiedOfferedLoad final : public StationaryShape {
public:
    using StationaryShape::StationaryShape;

    Traits traits() const override {
        Traits own;
        own.admits_all = true;
        return own;
    }

    bool solve(Flow* flows) override {
        settle_at_own_loads(flows);
        for (std::size_t k = 0; k < loads_.size(); ++k) flows[k].admitted = 1;
        return true;
    }

private:
    double load_of(const Flow& flow, std::size_t) const override { return flow.present; }
};

/// `psa`: the load is the arrival rate of the moment times the mean stay.
class PointwiseStationary final : public StationaryShape {
public:
    using StationaryShape::StationaryShape;

    Traits traits() const override {
        Traits own;
        own.has_memory = false;
        return own;
    }

    bool solve(Flow* flows) override {
        settle_at_own_loads(flows);
        return true;
    }

private:
    double load_of(const Flow& flow, std::size_t) const override {
        return flow.offered * flow.mean_stay;
    }
};

}  // namespace lossq::detail
