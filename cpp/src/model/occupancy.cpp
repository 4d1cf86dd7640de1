#include <algorithm>
#include <lossq/occupancy.hpp>

#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq {

using namespace detail;

OccupancyObserver collect_distribution(std::vector<double>& table, const Model& model,
                                       std::size_t times, std::optional<std::size_t> station) {
    if (station && *station >= model.stations().size())
        refuse("station", static_cast<double>(*station),
               "less than " + std::to_string(model.stations().size()));
    const std::size_t stations = station ? 1 : model.stations().size();
    const auto width = static_cast<std::size_t>(model.max_busy()) + 1;
    check_limit(static_cast<double>(times * stations) * static_cast<double>(width),
                limits::distribution_values, "probabilities in the distribution",
                "use a larger step, or quantile");
    table.assign(times * stations * width, 0.0);
    return [&table, station, stations, width, times](const Occupancy& seen) {
        if (seen.time_index >= times || (station && seen.station != *station)) return;
        double* const row =
            &table[(seen.time_index * stations + (station ? 0 : seen.station)) * width];
        const auto first = std::min(width, static_cast<std::size_t>(seen.first));
        std::fill_n(row, width, 0.0);
        std::copy_n(seen.probability, std::min(seen.count, width - first), row + first);
    };
}

OccupancyObserver collect_quantile(std::vector<double>& table, const Model& model,
                                   std::size_t times, double q) {
    if (!(q >= 0 && q <= 1)) refuse("q", q, "between 0 and 1");
    const std::size_t stations = model.stations().size();
    table.assign(times * stations, 0.0);
    return [&table, stations, times, q](const Occupancy& seen) {
        if (seen.time_index >= times) return;
        // The slack lets q = 1 be reached by a sum that rounds to just under it.
        std::size_t index = 0;
        for (double sum = seen.probability[0]; sum < q - 1e-12 && index + 1 < seen.count;)
            sum += seen.probability[++index];
        table[seen.time_index * stations + seen.station] =
            q == 0 ? 0 : static_cast<double>(seen.first) + static_cast<double>(index);
    };
}

}  // namespace lossq
