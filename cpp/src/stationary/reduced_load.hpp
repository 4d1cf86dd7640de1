#pragma once

#include <cstdint>
#include <lossq/model.hpp>
#include <vector>

namespace lossq::detail {

/// Stationary blocking with the pools taken as independent, each offered what the others let
/// through. A pool follows Kaufman's recursion, with Roberts's change for reserved servers.
class ReducedLoad {
public:
    static constexpr std::int64_t no_limit = 1'000'000'000'000'000;

    explicit ReducedLoad(const std::vector<std::int64_t>& servers);
    void add_stream(const std::vector<Need>& needs, std::int64_t reserve);

    /// One pass over the pools at these loads, by stream. Returns the largest relative change in a
    /// share admitted.
    double sweep(const double* loads);
    /// Sweeps until the shares stop changing.
    void settle(const double* loads);

    /// Each is accurate also when it is tiny.
    double admitted(std::size_t stream) const;
    double blocked(std::size_t stream) const;
    double admitted_elsewhere(std::size_t stream, std::size_t pool) const;

    /// The chances of 0, 1, ... busy. It ends early where the rest is negligible.
    const std::vector<double>& distribution(std::size_t pool, const double* loads);

private:
    /// One stream's need of one pool.
    struct Use {
        std::size_t stream, pool;
        std::int64_t size, limit;  // it is admitted with at most `limit` busy
        double admitted = 1, blocked = 0, load = 0;
    };

    void thin_loads(std::size_t pool, const double* loads);
    void fill_distribution(std::size_t pool);

    std::vector<std::int64_t> servers_;
    std::vector<Use> uses_;
    std::vector<std::vector<std::size_t>> by_pool_, by_stream_;
    std::vector<double> weights_;
};

}  // namespace lossq::detail
