#include <algorithm>
#include <cmath>
#include <lossq/verdict.hpp>
#include <utility>

#include "model/stream_checks.hpp"
#include "support/checks.hpp"

namespace lossq {
namespace {

/// The warm-up lasts this many periods, longest mean stays, and mean times in the whole system.
/// More forgets more of the start, and costs time in every replication.
constexpr double warm_up_periods = 2, warm_up_stays = 10, warm_up_journeys = 5;
/// Where next to nobody leaves, a journey counts as no more than this many stays.
constexpr double most_stays_in_journey = 100;
constexpr double next_to_nobody = 1e-9;

double chance_of_any(const std::vector<Link>& links) {
    double chance = 0;
    for (const Link& link : links) chance += link.probability;
    return chance;
}

/// Stays and journeys come from the solved flows, by Little's law.
double warm_up_for(const Model& model, const Result& cycle) {
    const double period = cycle.time.back();
    double longest_stay = 0, all_time_present = 0, from_outside = 0;
    for (std::size_t k = 0; k < model.columns(); ++k) {
        double present = 0;
        for (std::size_t i = k; i < cycle.present.size(); i += model.columns())
            present += cycle.present[i];
        const double time_present = present / static_cast<double>(cycle.time.size()) * period;
        const double admitted = cycle.offered[k] - cycle.lost[k];
        if (admitted > next_to_nobody)
            longest_stay = std::max(longest_stay, time_present / admitted);
        all_time_present += time_present;
        from_outside += cycle.offered[k] - admitted * chance_of_any(model.streams()[k].then) -
                        cycle.lost[k] * chance_of_any(model.streams()[k].overflow);
    }
    const double journey = std::min(all_time_present / std::max(from_outside, next_to_nobody),
                                    most_stays_in_journey * longest_stay);
    const double length = std::max(warm_up_stays * longest_stay, warm_up_journeys * journey);
    return period * std::max(warm_up_periods, std::ceil(length / period));
}

}  // namespace

Model Model::with_initial(const std::vector<Initial>& initial) const {
    detail::check_same_length("initial", initial.size(), "streams", columns());
    std::vector<Stream> streams = streams_;
    for (std::size_t k = 0; k < streams.size(); ++k) {
        detail::check_initial(initial[k], streams[k].service);
        streams[k].initial = initial[k];
    }
    return Model(pools_, std::move(streams), demand_);
}

WarmStart warm_start(const Model& model, const Result& cycle) {
    if (cycle.time.empty() || cycle.present.size() != cycle.time.size() * model.columns() ||
        cycle.offered.size() != model.columns() || cycle.lost.size() != model.columns())
        throw InvalidArgument("cycle must be a result for this model");
    const auto population = model.fixed_population();
    std::vector<Initial> present;
    for (std::size_t k = 0; k < model.columns(); ++k)
        present.emplace_back(population[k].value_or(static_cast<std::int64_t>(cycle.present[k])));
    return {model.with_initial(present), warm_up_for(model, cycle)};
}

}  // namespace lossq
