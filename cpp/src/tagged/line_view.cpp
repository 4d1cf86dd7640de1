#include "tagged/line_view.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// Places with less than this many accuracies of the chance of waiting are left out.
constexpr double negligible_place = 1e-3;
// Where none of a level wait, this many stand for one who would.
constexpr double lone_arrival = 1e-9;

}  // namespace

void Sight::add(double weight, const Sight& other) {
    for (const auto part :
         {&Sight::offered, &Sight::delayed, &Sight::queue, &Sight::hazard, &Sight::capacity,
          &Sight::level_hazard, &Sight::wait, &Sight::echo, &Sight::fading, &Sight::excess,
          &Sight::passing, &Sight::higher, &Sight::higher_giving_up})
        this->*part += weight * other.*part;
}

LineView::LineView(const TaggedPool& pool, double accuracy)
    : sights(pool.classes.size()),
      places(pool.classes.size()),
      pool_(pool),
      negligible_(negligible_place * accuracy) {}

/// The haste of each state, with its fading, brings as many departures as its phases would.
void LineView::find_haste(const TaggedState& state, double z, double fading) {
    const std::size_t size = state.rates.size;
    haste_.assign(size, 0.0);
    if (pool_.phases == 1) return;
    serving_.assign(size, 0.0);
    for (const TaggedPool::Class& own : pool_.classes) {
        double ending = 0;  // the transform of what is left of a stay, from each phase
        for (std::size_t a = own.stay.size(); a-- > 0;) {
            const double exit = state.exits[own.first_phase + a], onward = own.stay.onward[a];
            ending = (exit + onward * ending) / (z + exit + onward);
            const double* const count = state.planes[pool_.phase_plane(own.first_phase + a)];
            for (std::size_t i = 0; i < size; ++i)
                haste_[i] += ending * std::abs(count[i]), serving_[i] += std::abs(count[i]);
        }
    }
    const double mean = share(sum_of(haste_), sum_of(serving_)),
                 scale = (z + fading) / (z * pool_.transform(z));
    for (std::size_t i = state.rates.full; i < size; ++i)
        haste_[i] = scale * share(haste_[i] - mean * serving_[i], serving_[i]);
}

Sight LineView::level_sight(const TaggedState& state, std::size_t level) {
    const TaggedRates& rates = state.rates;
    const TaggedRates::Level& own = rates.levels[level];
    const double wait =
        rates.pace(pool_, level, static_cast<double>(state.staffed.servers), state.planes[0]).wait;
    const Rhythm rhythm = pool_.rhythm(1 / wait);
    find_haste(state, 1 / wait, rhythm.fading);
    Sight sight{0,          0,    0,           rates.mean_hazard, own.capacity,
                own.hazard, wait, rhythm.echo, rhythm.fading};
    if (level == 0 && !state.staffed.is_overfull) return sight;

    weights_.assign(rates.size, 0.0);
    for (std::size_t i = rates.full; i < rates.size; ++i) {
        double portion = 0;
        for (const std::size_t c : pool_.levels[level]) portion += rates.classes[c].share[i];
        weights_[i] = std::abs(state.planes[0][i]) * (rates.line[i] * portion + lone_arrival);
    }
    const auto mean = [&, weight = sum_of(weights_)](auto value) {
        double sum = 0;
        for (std::size_t i = rates.full; i < rates.size; ++i) sum += weights_[i] * value(i);
        return share(sum, weight);
    };
    sight.excess = mean(
        [&](std::size_t i) { return rates.busy[i] - static_cast<double>(state.staffed.servers); });
    for (const std::size_t c : pool_.waiting) {
        if (pool_.classes[c].level == level) break;
        const TaggedRates::Class& other = rates.classes[c];
        sight.passing += other.births * pool_.classes[c].patience.joining() *
                         mean([&](std::size_t i) { return other.open[i]; });
        sight.higher += mean([&](std::size_t i) { return rates.line[i] * other.share[i]; });
        sight.higher_giving_up += mean(
            [&](std::size_t i) { return rates.line[i] * other.share[i] * other.giving_up[i]; });
    }
    sight.higher_giving_up = share(sight.higher_giving_up, sight.higher);
    return sight;
}

void LineView::find_last_places(const TaggedState& state, std::size_t c) {
    const TaggedRates& rates = state.rates;
    places[c].first =
        state.planes.first + static_cast<std::int64_t>(rates.full) - state.staffed.servers;
    for (std::size_t i = rates.full; i < rates.size; ++i)
        places[c].all.push_back(Place{1, haste_[i]} *
                                (std::max(0.0, state.planes[0][i]) * rates.classes[c].open[i]));
}

/// The line of its priority is split in two, into none and some, by the states in which one joins.
void LineView::find_priority_places(const TaggedState& state, std::size_t c) {
    const TaggedRates& rates = state.rates;
    const std::size_t level = pool_.classes[c].level;
    Place none, some;
    double excess = 0;
    for (std::size_t i = rates.full; i < rates.size; ++i) {
        const Place joining =
            Place{1, haste_[i]} * (std::max(0.0, state.planes[0][i]) * rates.classes[c].open[i]);
        const double any = rates.levels[level].any[i];
        none = none + joining * (1 - any), some = some + joining * any;
        excess += joining.chance * (rates.busy[i] - static_cast<double>(state.staffed.servers));
    }
    excess = share(excess, none.chance + some.chance);

    const StateWindow::Planes& line = state.priorities[level];
    const auto first = static_cast<std::size_t>(line.first);
    const auto end =
        static_cast<std::size_t>(std::clamp(pool_.classes[c].room, static_cast<double>(first + 1),
                                            static_cast<double>(first + line.size)));
    const std::size_t begin = std::max<std::size_t>(first, 1);
    double total = 0;
    for (std::size_t count = begin; count < end; ++count) total += std::abs(line[0][count - first]);
    std::vector<Place>& all = places[c].all;
    all.resize(end + 1);
    all[0] = total > 0 ? none : none + some;
    for (std::size_t count = begin; count < end; ++count)
        all[count] = some * share(std::abs(line[0][count - first]), total);

    // Those in service beyond the servers must leave first.
    places[c].first = static_cast<std::int64_t>(excess);
    const double part = std::fmod(excess, 1);
    for (std::size_t i = all.size(); i-- > 0;)
        all[i] = all[i] * (1 - part) + (i > 0 ? all[i - 1] * part : Place{});
}

void LineView::look(const TaggedState& state, const Flow* flows) {
    const TaggedRates& rates = state.rates;
    for (std::size_t level = 0; level < pool_.levels.size(); ++level) {
        const Sight shared = level_sight(state, level);
        for (const std::size_t c : pool_.levels[level]) {
            Sight& sight = sights[c] = shared;
            for (std::size_t i = rates.full; i < rates.size; ++i)
                sight.queue += state.planes[0][i] * rates.line[i] * rates.classes[c].share[i];
            sight.offered = flows[c].offered, sight.delayed = flows[c].delayed,
            sight.queue /= flows[c].lasting;
            places[c].all.clear();
            if (level + 1 == pool_.levels.size())
                find_last_places(state, c);
            else
                find_priority_places(state, c);
            places[c].trim(negligible_ * sight.delayed);
        }
    }
}

}  // namespace lossq::detail
