#pragma once

#include "closures/state_window.hpp"
#include "transient/node_values.hpp"

namespace lossq::detail {

/// `chain` for streams that each need one server: the number busy is a birth-death chain, whose
/// deaths come at the hazard that equations (9) and (10) give for all of them together. Steps are
/// implicit, so short stays and overload cost no more.
class BirthDeathChain final : public Closure {
public:
    BirthDeathChain(std::int64_t initially_busy, double accuracy, std::size_t streams);

    Traits traits() const override {
        Traits own;
        own.carries_all = true, own.holds_on_return = streams_ == 1;
        return own;
    }
    void start_stationary(const std::int64_t* servers, const double* loads) override;
    void observe(const std::int64_t* servers, Flow* flows) override;
    void prepare(const StepFormula& formula) override;
    bool solve(Flow* flows) override;
    double deviation() const override { return poisson_ ? 0 : window_.deviation(); }
    void accept() override;
    void shape(std::size_t, const Flow* flows, const NodeWeights& weights, std::size_t count,
               BusyDistribution& shape) override;
    double cost() const override { return 100 + 10.0 * static_cast<double>(window_.size()); }

private:
    void leave_poisson(std::size_t nodes);
    Flow together(const Flow* flows) const;
    void report(const double* probability, Flow* flows) const;
    void step(const Flow& all);

    std::size_t streams_;
    StateWindow window_;
    const StepFormula* formula_ = nullptr;
    std::int64_t servers_ = 0;

    // Until the servers come within reach the distribution is Poisson, and its mean says it all.
    bool poisson_;
    NodeValues poisson_mean_;
    double trial_mean_ = 0;
};

}  // namespace lossq::detail
