#pragma once

#include <cstdint>
#include <vector>

#include "exact/generator.hpp"

namespace lossq::detail {

/// The blocks of states that hold probability, and those a few moves from them. Leaving out the
/// rest saves their work, and also their rates: in a stiff model those would set the step.
class ActiveSet {
public:
    /// A stretch of states.
    struct Run {
        std::size_t first, length;
    };

    /// Begins with every block.
    explicit ActiveSet(std::size_t block_count);

    /// Keeps the blocks with more than `negligible` probability and `layers` of their neighbours.
    void update(const Generator& generator, const double* probability, double negligible,
                int layers);

    const std::vector<std::uint32_t>& blocks() const { return blocks_; }
    const std::vector<Run>& runs() const { return runs_; }
    /// The blocks that the last update let go.
    const std::vector<std::uint32_t>& dropped() const { return dropped_; }
    double fastest_service() const { return fastest_service_; }

    double dot(const double* a, const double* b) const;

private:
    std::vector<std::uint8_t> chosen_;
    std::vector<std::uint32_t> blocks_, found_, dropped_;
    std::vector<Run> runs_;
    double fastest_service_ = 0;
};

}  // namespace lossq::detail
