#pragma once

#include <cstdint>
#include <vector>

#include "exact/block_matrix.hpp"
#include "exact/state_space.hpp"

namespace lossq::detail {

/// The forward equations under one set of servers, and what each state means for the outputs.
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
    BlockMatrix& matrix() { return matrix_; }
    const BlockMatrix& matrix() const { return matrix_; }

    /// The fastest that any state of a block is left through service.
    double service_rate(std::size_t block) const { return service_rate_[block]; }

    const Measures& measures(std::size_t stream) const { return measures_[stream]; }

private:
    void add_inflows(StateSpace::State& state, std::size_t index);
    void add_departures_into(StateSpace::State& state, std::size_t index);
    void add_own_terms(const StateSpace::State& state, std::size_t index);

    bool admits(const StateSpace::State& state, std::size_t stream, std::int64_t freed = 0) const;

    const Problem& problem_;
    const StateSpace& space_;
    std::vector<std::int64_t> servers_;
    BlockMatrix matrix_;
    std::vector<double> service_rate_;
    std::vector<Measures> measures_;
};

}  // namespace lossq::detail
