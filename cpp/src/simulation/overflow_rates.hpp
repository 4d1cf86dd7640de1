#pragma once

#include <cstdint>
#include <vector>

#include "model/problem.hpp"

namespace lossq::detail {

/// Arrivals from outside see the pools as they are, even after they overflow. So the rate at which
/// they spill into each stream follows from which streams are full, with far less noise than a
/// count would have.
class OverflowRates {
public:
    /// Routed arrivals count in this many parts, so that an expected number is a whole one too.
    /// More lose less to rounding, and bring the sums of squares nearer to overflowing.
    static constexpr std::uint64_t parts = 1024;

    explicit OverflowRates(const Problem& problem);

    bool is_possible() const { return !order_.empty(); }
    /// Whether some also overflow into `stream` as they end a stay or give up, and so have to be
    /// counted.
    bool is_mixed(std::size_t stream) const { return is_mixed_[stream]; }
    void begin(std::uint64_t replication, double factor);

    /// `rates` are the external ones, before the level's factor. `is_full` takes a stream.
    template <class IsFull>
    void follow(const double* rates, IsFull is_full) {
        for (const std::size_t k : order_) rate_[k] = 0;
        for (const std::size_t k : order_) {
            const std::vector<Link>& overflow = problem_.streams[k].overflow;
            const double tried = rates[k] + rate_[k];
            if (overflow.empty() || tried == 0 || !is_full(k)) continue;
            for (const Link& next : overflow) rate_[next.stream] += next.probability * tried;
        }
    }

    /// The parts expected to spill into `stream` in `duration`, rounded so as to be right on
    /// average.
    std::uint64_t into(std::size_t stream, double duration) const {
        return static_cast<std::uint64_t>(
            static_cast<std::int64_t>(rate_[stream] * duration * scale_ + dither_));
    }

private:
    const Problem& problem_;
    std::vector<std::size_t> order_;  // those with any overflow, sources first
    std::vector<double> rate_;
    std::vector<bool> is_mixed_;
    double scale_ = 0, dither_ = 0;
};

}  // namespace lossq::detail
