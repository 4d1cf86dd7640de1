#include "closures/stationary_shape.hpp"

#include <algorithm>
#include <numeric>

#include "support/poisson.hpp"

namespace lossq::detail {

void erlang_shape(std::int64_t servers, double load, BusyDistribution& shape) {
    constexpr double negligible = 1e-20;
    const auto mode = static_cast<std::int64_t>(std::min(load, static_cast<double>(servers)));
    std::vector<double>& weight = shape.probability;
    weight.assign(1, 1.0);
    for (shape.first = mode; shape.first > 0 && weight.back() > negligible; --shape.first)
        weight.push_back(weight.back() * static_cast<double>(shape.first) / load);
    std::reverse(weight.begin(), weight.end());
    for (std::int64_t n = mode + 1; n <= servers && weight.back() > negligible; ++n)
        weight.push_back(weight.back() * load / static_cast<double>(n));
    const double total = std::accumulate(weight.begin(), weight.end(), 0.0);
    for (double& value : weight) value /= total;
}

void StationaryShape::settle(std::int64_t servers, Flow* flows) {
    if (is_plain()) {
        const ErlangSplit split = erlang_split(static_cast<double>(servers), loads_[0]);
        flows[0].blocked = split.blocked, flows[0].admitted = split.admitted;
    } else {
        form_.compute(servers, loads_.data());
        for (std::size_t k = 0; k < sizes_.size(); ++k)
            flows[k].blocked = form_.blocked(sizes_[k]),
            flows[k].admitted = form_.admitted(sizes_[k]);
    }
    for (std::size_t k = 0; k < sizes_.size(); ++k)
        flows[k].carried = loads_[k] * flows[k].admitted;
}

double StationaryShape::load_of(const Flow& flow, std::size_t) const {
    constexpr double least_open = 1e-16;
    return flow.carried / std::max(1 - flow.blocked, least_open);
}

void StationaryShape::settle_at_own_loads(Flow* flows) {
    for (std::size_t k = 0; k < loads_.size(); ++k) loads_[k] = load_of(flows[k], k);
    settle(servers_, flows);
}

void StationaryShape::polish(Flow* flows) {
    if (is_plain()) settle_at_own_loads(flows);
}

void StationaryShape::shape(std::size_t, const Flow* flows, const NodeWeights&, std::size_t,
                            BusyDistribution& shape) {
    for (std::size_t k = 0; k < sizes_.size(); ++k) loads_[k] = load_of(flows[k], k);
    if (is_plain()) return erlang_shape(servers_, loads_[0], shape);
    form_.compute(servers_, loads_.data());
    shape = {0, form_.probability()};
}

}  // namespace lossq::detail
