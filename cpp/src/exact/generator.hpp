#pragma once

#include <cstdint>
#include <vector>

#include "exact/state_space.hpp"
#include "kernels/kernels.hpp"

namespace lossq::detail {

/// The forward equations under one set of servers, in blocks of four states. An entry's rate index
/// is 0 for service, and `1 + stream` where it scales with that stream's external arrival rate.
class Generator {
public:
    /// Per state, for one stream.
    struct Measures {
        std::vector<double> full, busy, leaving, routed_loss;
    };

    Generator(const Problem& problem, const StateSpace& space, std::vector<std::int64_t> servers,
              Pacer& pacer);

    const std::vector<std::int64_t>& servers() const { return servers_; }
    std::size_t block_count() const { return service_rate_.size(); }
    BlockRows rows(const std::vector<std::uint32_t>& blocks) const {
        return {entries_.data(), first_entry_.data(), blocks.data(), blocks.size()};
    }

    /// The fastest that any state of a block is left through service.
    double service_rate(std::size_t block) const { return service_rate_[block]; }

    /// The other blocks that probability can reach from `block` in one move.
    const std::uint32_t* reached_begin(std::size_t block) const {
        return reached_.data() + first_reached_[block];
    }
    const std::uint32_t* reached_end(std::size_t block) const { return reached_begin(block + 1); }

    const Measures& measures(std::size_t stream) const { return measures_[stream]; }

private:
    void add_inflows(StateSpace::State& state, std::size_t index);
    void add_departures_into(StateSpace::State& state, std::size_t index);
    void add_own_terms(const StateSpace::State& state, std::size_t index);
    void add(std::size_t to, std::size_t from, std::size_t rate_index, double weight);
    bool admits(const StateSpace::State& state, std::size_t stream, std::int64_t freed = 0) const;
    void link_blocks();

    const Problem& problem_;
    const StateSpace& space_;
    std::vector<std::int64_t> servers_;
    std::vector<BlockEntry> entries_;
    std::vector<std::uint32_t> first_entry_, reached_, first_reached_;
    std::vector<double> service_rate_;
    std::vector<Measures> measures_;
};

}  // namespace lossq::detail
