#pragma once

#include <deque>
#include <vector>

#include "linked/axis_chain.hpp"
#include "linked/coarse_axis.hpp"
#include "linked/pair_chain.hpp"
#include "transient/anderson.hpp"
#include "transient/closure.hpp"

namespace lossq::detail {

/// `chain` for pools and streams that are linked. Each count has a chain of its own, and each
/// linked pair of counts a coarser joint one, which tells the two how their flows go together.
class LinkedChain final : public Closure {
public:
    /// `pools` and `streams` are in rising order, and no link leaves them.
    LinkedChain(const Problem& problem, const std::vector<std::size_t>& pools,
                const std::vector<std::size_t>& streams, double accuracy);

    Traits traits() const override;
    void start_stationary(const std::int64_t* servers, const double* loads) override;
    void observe(const std::int64_t* servers, Flow* flows) override;
    void prepare(const StepFormula& formula) override;
    bool solve(Flow* flows) override;
    double deviation() const override;
    void accept() override;
    void shape(std::size_t pool, const Flow* flows, const NodeWeights& weights, std::size_t count,
               BusyDistribution& shape) override;
    double cost() const override;

private:
    /// A request's place among the intakes of an axis or a pair, or a stream's among its members.
    struct Place {
        std::size_t chain, index;
    };

    struct Headcount {
        double given = 0, found = 0;
    };

    void start_pairs();
    void begin_step();
    void read_axes();
    void take_in(const Flow* flows);
    void smooth_hazards();
    void top_up_populations();
    void route();
    double report(Flow* flows);
    void gather_trials(std::vector<double>& values);
    void extrapolate_trials();
    bool has_same_input(const Flow* flows) const;

    const Topology topology_;
    const double accuracy_;
    Traffic traffic_;
    std::deque<AxisChain> axes_;
    std::deque<CoarseAxis> coarse_;
    std::deque<PairChain> pairs_;
    std::vector<std::vector<Place>> on_axes_, on_pairs_;  // by request; its stream's home first
    std::vector<Place> homes_;                            // by stream, of those that hold anything

    const StepFormula* formula_ = nullptr;
    std::vector<Flow> answer_;
    MultistepState hazards_;  // one row, by stream
    bool is_solved_ = false;
    int passes_ = 0;  // of the latest call
    double contraction_ = 0;
    CellGenerator generator_;
    Anderson anderson_;
    std::vector<double> guess_, image_, scale_;
    std::vector<double> instant_;        // by stream: those who come from stays of no length
    std::vector<Headcount> headcounts_;  // of each fixed population, by its number
    std::vector<double> refused_, potential_, asked_, weights_;
};

}  // namespace lossq::detail
