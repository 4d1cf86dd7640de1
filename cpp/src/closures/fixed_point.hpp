// `fpa`, the paper's closure: the number busy always has its stationary shape, at the load that
// carries the mean (21)-(22), (29)-(31). The mean advances by (18), so each step has a root.
#pragma once

#include "closures/stationary_shape.hpp"
#include "transient/node_values.hpp"

namespace lossq::detail {

/// The part that one class and several share: for each class, find the load at which
/// `(alpha + hazard) * carried - births * admitted = past`.
class FixedPoint : public StationaryShape {
public:
    FixedPoint(std::vector<std::int64_t> sizes, const std::vector<double>& counts, double accuracy);

    Traits traits() const override {
        Traits own;
        own.carries_all = true;
        return own;
    }
    void start_stationary(const std::int64_t* servers, const double* loads) override;
    void observe(const std::int64_t* servers, Flow* flows) override;
    void prepare(const StepFormula& formula) override;
    bool solve(Flow* flows) override;
    double deviation() const override;
    void accept() override;

protected:
    struct Equation {
        double outflow, births, past;
    };

    /// Solves `equations_` from the guess in `loads_`, and fills in the flows.
    virtual bool find_loads(std::int64_t servers, Flow* flows) = 0;
    double newest_load(std::size_t k) const { return states_[k].load.newest(); }

    std::vector<Equation> equations_;
    double accuracy_;

private:
    struct State {
        NodeValues carried, load;
        double predicted_carried = 0, trial_carried = 0, trial_load = 0;
    };

    std::vector<State> states_;
    double alpha_ = 0;
};

class ErlangFixedPoint final : public FixedPoint {
public:
    ErlangFixedPoint(double count, double accuracy) : FixedPoint({1}, {count}, accuracy) {}

private:
    bool find_loads(std::int64_t servers, Flow* flows) override;
};

class KaufmanFixedPoint final : public FixedPoint {
public:
    using FixedPoint::FixedPoint;

private:
    bool find_loads(std::int64_t servers, Flow* flows) override;
    bool fills_to_rounding(std::int64_t servers, Flow* flows);

    std::vector<double> jacobian_, change_;
};

}  // namespace lossq::detail
