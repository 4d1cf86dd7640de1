#pragma once

#include <lossq/model.hpp>
#include <optional>
#include <vector>

namespace lossq::detail {

/// Those present at the start who may never leave. Both lists are by stream.
struct FixedPopulation {
    explicit FixedPopulation(const Model& model);

    /// As `Model::fixed_population`. Those sure to end in one closed loop are counted at its home.
    std::vector<std::optional<std::int64_t>> counts;
    /// Streams with the same home always hold the same number between them.
    std::vector<std::optional<std::size_t>> homes;
};

}  // namespace lossq::detail
