#pragma once

#include <vector>

#include "tagged/priority_line.hpp"
#include "tagged/tagged_step.hpp"
#include "tagged/waits/line_log.hpp"
#include "transient/anderson.hpp"
#include "transient/node_values.hpp"

namespace lossq::detail {

/// The tagged closure, for a pool whose streams each need one server. Beside the number in the
/// pool it carries the phase of one customer in service, and the others leave at the mean rate that
/// this implies (Brandwajn and Begin 2014). The phases give only the shape: their exits are scaled
/// so that each stream leaves at the hazard of equations (9) and (10).
class TaggedChain final : public Closure {
public:
    TaggedChain(const Problem& problem, std::size_t pool, CoxianFits& fits, double accuracy);

    Traits traits() const override { return {}; }

    void start_stationary(const std::int64_t* servers, const double* loads) override;
    void observe(const std::int64_t* servers, Flow* flows) override;
    void prepare(const StepFormula& formula) override;
    bool solve(Flow* flows) override;
    double deviation() const override;
    void accept() override;
    void shape(std::size_t, const Flow*, const NodeWeights& weights, std::size_t count,
               BusyDistribution& shape) override;
    void record_line(Result& result) override;
    void record_waits(const Curve* windows, double accuracy, Pacer& pacer, Record& record) override;
    double cost() const override { return cost_; }

private:
    /// How many of one class are in service, with the chance of each phase, and in line.
    struct Start {
        double serving;
        std::vector<double> phases;
        double waiting;
    };

    void place(const std::vector<Start>& starts, std::int64_t servers);
    std::int64_t most_present() const;
    void change_servers(std::int64_t servers, const Flow* flows);
    double unreported(std::size_t c, bool is_trial) const;
    void scale_exits(const Flow* flows, double alpha, const StateWindow::Planes& past);
    void guess_levels();
    void find_rates(const StateWindow::Planes& estimate, const Flow* flows);
    void extrapolate(bool is_first, double stiffness, const Flow* flows);
    void advance();
    void note(const StateWindow::Planes& state, const Flow* flows, bool is_trial);
    double movement(const StateWindow::Planes& state) const;
    void report(const TaggedRates& found, const StateWindow::Planes& state, bool is_trial,
                Flow* flows);

    TaggedPool pool_;
    const double accuracy_;
    StateWindow window_;
    std::vector<PriorityLine> priorities_;  // for each level but the lowest
    Staffed staffed_;
    TaggedRates rates_, new_rates_;
    TaggedStep step_;
    LineLog log_;
    const StepFormula* formula_ = nullptr;
    std::vector<Flow> flows_;     // as last reported
    std::vector<double> exits_;   // by phase
    std::vector<double> scales_;  // by class, as are these:
    std::vector<double> entries_;
    std::vector<NodeValues> unreported_;  // who have started, and are not yet in the history
    std::vector<double> trial_unreported_;
    std::vector<double> counts_;
    std::vector<NodeValues> capacities_;  // by level

    Anderson anderson_;
    std::vector<double> unknowns_, image_, sizes_;
    bool has_trial_ = false, follows_jump_ = false;
    double now_ = 0, cost_ = 0;
};

}  // namespace lossq::detail
