#include <algorithm>
#include <lossq/occupancy.hpp>

#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq {

namespace {

using namespace detail;

/// The distribution of an unlimited pool ends where each chance is below this.
constexpr double vanishing_chance = 1e-13;

/// Gives each of the table's `rows` a new `width`.
void widen(std::vector<double>& table, std::size_t rows, std::size_t width) {
    check_limit(static_cast<double>(rows) * static_cast<double>(width), limits::distribution_values,
                "probabilities in the distribution", "use a larger step, or quantile");
    std::vector<double> wider(rows * width);
    for (std::size_t row = 0, before = table.size() / std::max<std::size_t>(rows, 1); row < rows;
         ++row)
        std::copy_n(table.data() + row * before, before, wider.data() + row * width);
    table.swap(wider);
}

}  // namespace

OccupancyObserver collect_distribution(std::vector<double>& table, const Model& model,
                                       std::size_t times, std::optional<std::size_t> station) {
    if (station && *station >= model.stations().size())
        refuse("station", static_cast<double>(*station),
               "less than " + std::to_string(model.stations().size()));
    const std::size_t stations = station ? 1 : model.stations().size();
    table.clear();
    widen(table, times * stations, static_cast<std::size_t>(model.max_busy()) + 1);
    std::vector<bool> unlimited;
    for (const Pool& pool : model.pools()) unlimited.push_back(pool.servers.is_unlimited());
    return [&table, station, stations, unlimited, times](const Occupancy& seen) {
        if (seen.time_index >= times || (station && seen.station != *station)) return;
        std::size_t width = table.size() / (times * stations), count = seen.count;
        if (unlimited[seen.station]) {
            while (count > 0 && seen.probability[count - 1] < vanishing_chance) --count;
            const std::size_t wanted = static_cast<std::size_t>(seen.first) + count;
            // The extra eighth keeps the copies few while the pool fills.
            if (wanted > width) widen(table, times * stations, width = wanted + wanted / 8);
        }
        double* const row =
            &table[(seen.time_index * stations + (station ? 0 : seen.station)) * width];
        const auto first = std::min(width, static_cast<std::size_t>(seen.first));
        std::fill_n(row, width, 0.0);
        std::copy_n(seen.probability, std::min(count, width - first), row + first);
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
