#include "simulation/overflow_rates.hpp"

#include "model/overflows.hpp"

namespace lossq::detail {

OverflowRates::OverflowRates(const Problem& problem)
    : problem_(problem), rate_(problem.streams.size()), is_mixed_(rate_.size()) {
    for (const std::size_t k : overflow_order(problem)) {
        const Problem::Stream& stream = problem.streams[k];
        if (!stream.overflow.empty() || !stream.overflow_sources.empty()) order_.push_back(k);
        for (const Link& source : stream.overflow_sources)
            if (!stream.sources.empty() || is_mixed_[source.stream] ||
                !problem.streams[source.stream].sources.empty() ||
                problem.streams[source.stream].patience)
                is_mixed_[k] = true;
    }
}

void OverflowRates::begin(std::uint64_t replication, double factor) {
    scale_ = factor * parts;
    // Multiples of the root of two, which do not keep step with those that pick the levels.
    dither_ = static_cast<double>(replication * 0x6a09e667f3bcc909 >> 32) * 0x1p-32;
}

}  // namespace lossq::detail
