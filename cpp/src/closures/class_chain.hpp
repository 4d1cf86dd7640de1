#pragma once

#include "closures/jump_chain.hpp"
#include "closures/state_window.hpp"
#include "stationary/product_form.hpp"

namespace lossq::detail {

/// `chain` for classes: one chain on the total busy. A class jumps up when it fits, and down in
/// proportion to its stationary share of that total, scaled so that its flow is that of (28).
class ClassChain final : public Closure {
public:
    ClassChain(const std::vector<std::int64_t>& sizes, const std::vector<double>& counts,
               std::int64_t most_servers, double accuracy);

    /// A large class cannot leave from a small total, so classes need not carry all.
    Traits traits() const override {
        Traits own;
        own.carries_all = stream_count_ == 1;
        return own;
    }
    void start_stationary(const std::int64_t* servers, const double* loads) override;
    void observe(const std::int64_t* servers, Flow* flows) override;
    void prepare(const StepFormula& formula) override;
    bool solve(Flow* flows) override;
    double deviation() const override { return window_.deviation(); }
    void accept() override { window_.accept(); }
    void shape(std::size_t, const Flow* flows, const NodeWeights& weights, std::size_t count,
               BusyDistribution& shape) override;
    double cost() const override;

private:
    /// The classes that can ever be present, in units of the greatest divisor of their sizes.
    struct Classes {
        Classes(const std::vector<std::int64_t>& all_sizes, const std::vector<double>& counts,
                std::int64_t most_servers);

        std::vector<std::size_t> streams;
        std::vector<std::int64_t> sizes;
        std::int64_t unit = 0, reach = 1;
        std::size_t smallest = 0;
    };

    double report(const double* probability, Flow* flows);
    bool update_mix(const double* probability, const Flow* flows);
    double update_scales(const double* probability, const Flow* flows);
    bool step(const double* estimate, const Flow* flows);

    std::size_t stream_count_;
    Classes classes_;
    double accuracy_, alpha_ = 0;
    std::int64_t servers_ = 0;
    StateWindow window_;
    ProductForm form_;
    JumpChain chain_;
    std::vector<Jump> jumps_;
    bool has_trial_ = false;
    double total_ = 1;

    std::vector<double> mix_;  // the mean number of each class, given each total in the window
    std::size_t mix_size_ = 0;
    std::vector<double> mix_loads_, loads_, scales_, next_scales_, unscaled_flows_;
};

}  // namespace lossq::detail
