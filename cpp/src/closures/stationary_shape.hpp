#pragma once

#include <utility>

#include "stationary/product_form.hpp"
#include "transient/closure.hpp"

namespace lossq::detail {

/// The Erlang distribution (2), over the states that hold any probability.
void erlang_shape(std::int64_t servers, double load, BusyDistribution& shape);

/// The closures that give the number busy its stationary shape, at some load.
class StationaryShape : public Closure {
public:
    explicit StationaryShape(std::vector<std::int64_t> sizes)
        : sizes_(std::move(sizes)), loads_(sizes_.size()), form_(sizes_) {}

    void start_stationary(const std::int64_t*, const double*) override {}
    void observe(const std::int64_t* servers, Flow* flows) override {
        servers_ = *servers;
        solve(flows);
    }
    void polish(Flow* flows) override;
    void shape(std::size_t, const Flow* flows, const NodeWeights&, std::size_t,
               BusyDistribution& shape) override;
    double cost() const override {
        return 100 + 5.0 * static_cast<double>(form_.probability().size() * sizes_.size());
    }

protected:
    /// Sets `blocked`, `admitted` and `carried` to their stationary values under `loads_`.
    void settle(std::int64_t servers, Flow* flows);

    /// The same at the load that `load_of` gives each stream.
    void settle_at_own_loads(Flow* flows);

    /// Equations (21) and (29), unless a closure knows its load more directly.
    virtual double load_of(const Flow& flow, std::size_t stream) const;

    bool is_plain() const { return sizes_.size() == 1 && sizes_[0] == 1; }

    std::int64_t servers_ = -1;
    std::vector<std::int64_t> sizes_;
    std::vector<double> loads_;
    ProductForm form_;
};

}  // namespace lossq::detail
