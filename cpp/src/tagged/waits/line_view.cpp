#include "tagged/waits/line_view.hpp"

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
          &Sight::level_hazard, &Sight::wait, &Sight::echo, &Sight::fading, &Sight::drift,
          &Sight::excess, &Sight::passing, &Sight::higher, &Sight::higher_giving_up})
        this->*part += weight * other.*part;
}

LineView::LineView(const TaggedPool& pool, double accuracy)
    : sights(pool.classes.size()),
      places(pool.classes.size()),
      pool_(pool),
      negligible_(negligible_place * accuracy) {}

/// The transform at `z` of what is left of a stay, from each phase.
void LineView::find_endings(const std::vector<double>& exits, double z) {
    endings_.resize(pool_.phases);
    for (const TaggedPool::Class& own : pool_.classes) {
        double ending = 0;
        for (std::size_t a = own.stay.size(); a-- > 0;) {
            const double exit = exits[own.first_phase + a], onward = own.stay.onward[a];
            endings_[own.first_phase + a] = ending = (exit + onward * ending) / (z + exit + onward);
        }
    }
}

/// For each state, the sum of those over the phases, and the sum of the phases.
void LineView::sum_endings(const StateWindow::Planes& planes) {
    ending_.assign(planes.size, 0.0), serving_.assign(planes.size, 0.0);
    for (std::size_t a = 0; pool_.has_phases() && a < pool_.phases; ++a) {
        const double* const count = planes[pool_.phase_plane(a)];
        for (std::size_t i = 0; i < planes.size; ++i)
            ending_[i] += endings_[a] * std::abs(count[i]), serving_[i] += std::abs(count[i]);
    }
}

/// With its fading, the haste of a state brings as many departures as its phases would.
Place LineView::place_of(std::size_t i) const {
    return {1, haste_scale_ * share(ending_[i] - mean_ending_ * serving_[i], serving_[i])};
}

Sight LineView::level_sight(const TaggedState& state, std::size_t level) {
    const TaggedRates& rates = state.rates;
    const TaggedRates::Level& own = rates.levels[level];
    const double wait =
        rates.pace(pool_, level, static_cast<double>(state.staffed.servers), state.planes[0]).wait;
    const Rhythm rhythm = pool_.rhythm(1 / wait);
    find_endings(state.exits, 1 / wait), sum_endings(state.planes);
    mean_ending_ = share(sum_of(ending_), sum_of(serving_));
    haste_scale_ = (1 + rhythm.fading * wait) / pool_.transform(1 / wait);
    Sight sight{0,          0,    0,           rates.mean_hazard, own.capacity,
                own.hazard, wait, rhythm.echo, rhythm.fading};
    if (level + 1 < pool_.levels.size()) {
        double portions = 0, own_ending = 0, usual_ending = 0;
        for (const TaggedPool::Class& each : pool_.classes) {
            const double ending = each.portion * endings_[each.first_phase];
            usual_ending += ending;
            if (each.room > 0 && each.level <= level)
                portions += each.portion, own_ending += ending;
        }
        sight.drift = haste_scale_ * (own_ending / portions - usual_ending);
    }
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
        places[c].all.push_back(place_of(i) *
                                (std::max(0.0, state.planes[0][i]) * rates.classes[c].open[i]));
}

/// Whatever the line of its priority does not account for is at the head.
void LineView::find_priority_places(const TaggedState& state, std::size_t c) {
    const TaggedRates& rates = state.rates;
    const std::size_t level = pool_.classes[c].level;
    Place joining;
    double excess = 0, some = 0, open = 0;
    for (std::size_t i = rates.full; i < rates.size; ++i) {
        const double chance = std::max(0.0, state.planes[0][i]),
                     any = chance * rates.levels[level].any[i];
        joining = joining + place_of(i) * (chance * rates.classes[c].open[i]);
        excess += chance * rates.classes[c].open[i] *
                  (rates.busy[i] - static_cast<double>(state.staffed.servers));
        some += any, open += any * rates.classes[c].open[i];
    }
    excess = share(excess, joining.chance);

    const StateWindow::Planes& line = state.priorities[level];
    const auto first = static_cast<std::size_t>(line.first),
               begin = std::max<std::size_t>(first, 1);
    const auto end =
        static_cast<std::size_t>(std::clamp(pool_.classes[c].room, static_cast<double>(first + 1),
                                            static_cast<double>(first + line.size)));
    double any = 0, in_room = 0;
    for (std::size_t count = begin; count < first + line.size; ++count)
        (count < end ? in_room : any) += std::abs(line[0][count - first]);
    const double scale =
        share(std::min(joining.chance, (any + in_room) * share(open, some)), in_room);
    sum_endings(line);
    std::vector<Place>& all = places[c].all;
    all.resize(end + 1);
    for (std::size_t count = begin; count < end; ++count)
        all[count] = place_of(count - first) * (scale * std::abs(line[0][count - first]));
    all[0] = joining + std::accumulate(all.begin(), all.end(), Place{}) * -1;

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
            if (level + 1 < pool_.levels.size() && c != pool_.levels[level][0])
                sum_endings(state.planes);
            if (level + 1 == pool_.levels.size())
                find_last_places(state, c);
            else
                find_priority_places(state, c);
            places[c].trim(negligible_ * sight.delayed);
        }
    }
}

}  // namespace lossq::detail
