#include "exact/active_set.hpp"

#include <algorithm>
#include <numeric>

namespace lossq::detail {

ActiveSet::ActiveSet(std::size_t block_count) : chosen_(block_count), blocks_(block_count) {
    std::iota(blocks_.begin(), blocks_.end(), 0u);
}

void ActiveSet::update(const Generator& generator, const double* probability, double negligible,
                       int layers) {
    found_.clear();
    for (const std::uint32_t block : blocks_) {
        const double* const p = probability + 4 * std::size_t{block};
        if (p[0] + p[1] + p[2] + p[3] > negligible) chosen_[block] = 1, found_.push_back(block);
    }
    const auto likely = static_cast<std::ptrdiff_t>(found_.size());
    for (std::size_t next = 0; layers-- > 0;)
        for (const std::size_t end = found_.size(); next < end; ++next)
            std::for_each(generator.matrix().reached_begin(found_[next]),
                          generator.matrix().reached_end(found_[next]), [&](std::uint32_t block) {
                              if (!chosen_[block]) chosen_[block] = 1, found_.push_back(block);
                          });
    dropped_.clear();
    for (const std::uint32_t block : blocks_)
        if (!chosen_[block]) dropped_.push_back(block);

    std::sort(found_.begin() + likely, found_.end());
    blocks_.resize(found_.size());
    std::merge(found_.begin(), found_.begin() + likely, found_.begin() + likely, found_.end(),
               blocks_.begin());
    runs_.clear();
    fastest_service_ = 0;
    for (const std::size_t block : blocks_) {
        chosen_[block] = 0;
        fastest_service_ = std::max(fastest_service_, generator.service_rate(block));
        if (runs_.empty() || runs_.back().first + runs_.back().length != 4 * block)
            runs_.push_back({4 * block, 0});
        runs_.back().length += 4;
    }
}

double ActiveSet::dot(const double* a, const double* b) const {
    const auto dot_product = kernels().dot;
    double sum = 0;
    for (const auto [first, length] : runs_) sum += dot_product(a + first, b + first, length);
    return sum;
}

}  // namespace lossq::detail
