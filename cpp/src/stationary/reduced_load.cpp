#include "stationary/reduced_load.hpp"

#include <algorithm>
#include <cmath>
#include <lossq/stationary.hpp>
#include <numeric>

#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// A weight exceeds those before it by at most the load, so this leaves room below overflow.
constexpr double largest_weight = 1e200;
// This many standard deviations above the offered load, the weights no longer count.
constexpr double spread_kept = 40;
// `settle` only starts a march, so it stops at a rough answer, and takes what it has by then.
constexpr double settled_change = 1e-9;
constexpr int most_sweeps = 2000;

}  // namespace

ReducedLoad::ReducedLoad(const std::vector<std::int64_t>& servers)
    : servers_(servers), by_pool_(servers.size()) {}

void ReducedLoad::add_stream(const std::vector<Need>& needs, std::int64_t reserve) {
    const std::size_t stream = by_stream_.size();
    by_stream_.emplace_back();
    for (const Need& need : needs) {
        by_stream_[stream].push_back(uses_.size());
        by_pool_[need.pool].push_back(uses_.size());
        uses_.push_back(
            {stream, need.pool, need.servers, servers_[need.pool] - reserve - need.servers});
    }
}

double ReducedLoad::admitted_elsewhere(std::size_t stream, std::size_t pool) const {
    double product = 1;
    for (const std::size_t use : by_stream_[stream])
        if (uses_[use].pool != pool) product *= uses_[use].admitted;
    return product;
}

double ReducedLoad::admitted(std::size_t stream) const {
    return admitted_elsewhere(stream, servers_.size());
}

double ReducedLoad::blocked(std::size_t stream) const {
    double sum = 0;
    for (const std::size_t use : by_stream_[stream]) sum += (1 - sum) * uses_[use].blocked;
    return sum;
}

void ReducedLoad::thin_loads(std::size_t pool, const double* loads) {
    for (const std::size_t index : by_pool_[pool]) {
        Use& use = uses_[index];
        use.load = loads[use.stream] * admitted_elsewhere(use.stream, pool);
    }
}

void ReducedLoad::fill_distribution(std::size_t pool) {
    double offered = 0, largest = 1;
    for (const std::size_t index : by_pool_[pool]) {
        const auto size = static_cast<double>(uses_[index].size);
        offered += uses_[index].load * size, largest = std::max(largest, size);
    }
    const double last = std::min(static_cast<double>(servers_[pool]),
                                 offered + spread_kept * (std::sqrt(offered * largest) + largest));
    check_limit(last, limits::kaufman_roberts_servers, "busy servers in a pool that is shared");
    weights_.assign(static_cast<std::size_t>(last) + 1, 0.0);
    double* const weight = weights_.data();
    weight[0] = 1;
    for (std::int64_t j = 1, first_alive = 0; j <= static_cast<std::int64_t>(last); ++j) {
        for (const std::size_t index : by_pool_[pool])
            if (const Use& use = uses_[index]; use.size <= j && j - use.size <= use.limit)
                weight[j] += use.load * static_cast<double>(use.size) * weight[j - use.size];
        weight[j] /= static_cast<double>(j);
        if (weight[j] < largest_weight) continue;
        for (std::int64_t i = first_alive; i <= j; ++i) weight[i] /= largest_weight;
        while (weight[first_alive] == 0) ++first_alive;
    }
    const double total = sum_of(weights_);
    for (double& value : weights_) value /= total;
}

const std::vector<double>& ReducedLoad::distribution(std::size_t pool, const double* loads) {
    thin_loads(pool, loads);
    fill_distribution(pool);
    return weights_;
}

double ReducedLoad::sweep(const double* loads) {
    double change = 0;
    const auto move = [&](Use& use, double admitted, double blocked) {
        change =
            std::max(change, share(std::abs(admitted - use.admitted), admitted + use.admitted));
        use.admitted = admitted, use.blocked = blocked;
    };
    for (std::size_t pool = 0; pool < servers_.size(); ++pool) {
        const std::vector<std::size_t>& own = by_pool_[pool];
        if (own.empty() || servers_[pool] >= no_limit) continue;
        thin_loads(pool, loads);
        const Use& first = uses_[own[0]];
        double load = 0;
        bool is_alike = first.limit >= 0;
        for (const std::size_t index : own) {
            load += uses_[index].load;
            is_alike &= uses_[index].size == first.size && uses_[index].limit == first.limit;
        }
        // Erlang B costs the same at any size. Its step from one place fewer gives both shares.
        if (is_alike) {
            const auto fewer = static_cast<double>(first.limit / first.size);
            const double lost = load * erlang_b(fewer, load), whole = fewer + 1 + lost;
            for (const std::size_t index : own)
                move(uses_[index], (fewer + 1) / whole, lost / whole);
            continue;
        }
        fill_distribution(pool);
        for (const std::size_t index : own) {
            const auto closed_from =
                weights_.begin() + std::clamp<std::int64_t>(uses_[index].limit + 1, 0,
                                                            weights_.end() - weights_.begin());
            move(uses_[index], std::accumulate(weights_.begin(), closed_from, 0.0),
                 std::accumulate(closed_from, weights_.end(), 0.0));
        }
    }
    return change;
}

void ReducedLoad::settle(const double* loads) {
    for (int count = 0; count < most_sweeps && sweep(loads) > settled_change;) ++count;
}

}  // namespace lossq::detail
