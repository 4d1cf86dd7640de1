#pragma once

#include <lossq/plan.hpp>
#include <optional>
#include <string>
#include <vector>

namespace lossq::detail {

/// A target of any kind: some figure must not pass a limit.
struct Bound {
    enum class Figure {
        lost,  ///< refused or given up
        late,  ///< not served within the answer time
        wait,
        utilisation
    };

    /// The limit or a value of the figure, as a user would state it.
    std::string text(double value) const;

    Figure figure;
    /// A stream, or for utilisation a pool. Only `turned_away` has none.
    std::optional<std::size_t> index;
    double limit;
};

/// The service levels and mean waits of a request, checked, for each stream that they hold for.
std::vector<Bound> wait_bounds(const Model& model, const PlanRequest& request);

}  // namespace lossq::detail
