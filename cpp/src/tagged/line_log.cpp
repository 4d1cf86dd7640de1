#include "tagged/line_log.hpp"

#include <algorithm>
#include <cmath>

#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// Places with less than this many accuracies of the chance of waiting are left out.
constexpr double negligible_place = 1e-4;
// The places of a higher priority are found from at most this many lengths of line.
constexpr std::size_t most_lengths = 48;

/// Adds the beta-binomial of `share_served`, for `count` in line of whom `ahead` go first.
void spread(double weight, double count, double ahead, double negligible, double* chance) {
    if (count - ahead <= 1e-9 * count)
        return void(chance[static_cast<std::size_t>(count)] += weight);
    double left = weight, i = 0;
    for (; i < count && left > negligible; ++i) {
        const double stopping = left * (count - ahead) / (count - ahead + (count - i) * ahead);
        chance[static_cast<std::size_t>(i)] += stopping, left -= stopping;
    }
    chance[static_cast<std::size_t>(i)] += left;
}

}  // namespace

void LineLog::Sight::add(double weight, const Sight& other) {
    for (const auto part : {&Sight::offered, &Sight::delayed, &Sight::queue, &Sight::hazard,
                            &Sight::capacity, &Sight::waiting, &Sight::excess, &Sight::passing,
                            &Sight::higher, &Sight::higher_giving_up})
        this->*part += weight * other.*part;
}

LineLog::LineLog(const TaggedPool& pool, double accuracy)
    : pool_(pool),
      negligible_(negligible_place * accuracy),
      noted_sights_(pool.classes.size()),
      noted_places_(pool.classes.size()) {}

void LineLog::note_places(std::size_t c, const Staffed& staffed, const TaggedRates& rates,
                          const StateWindow::Planes& state, double total, Places& places) {
    const std::int64_t least =
        state.first + static_cast<std::int64_t>(rates.full) - staffed.servers;
    const auto joining = [&](std::size_t i) {
        return std::max(0.0, state[0][i]) * rates.classes[c].open[i] / total;
    };
    const double negligible = negligible_ * noted_sights_[c].delayed;
    std::vector<double>& chance = places.chance;
    chance.clear();
    if (pool_.classes[c].level + 1 == pool_.levels.size()) {
        places.first = least;
        for (std::size_t i = rates.full; i < rates.size; ++i) chance.push_back(joining(i));
    } else if (rates.full < rates.size) {
        places.first = 0;
        chance.resize(static_cast<std::size_t>(least) + rates.size - rates.full);
        for (std::size_t i = rates.full, end; i < rates.size; i = end) {
            const std::size_t beyond = static_cast<std::size_t>(least) + i - rates.full;
            end = std::min(rates.size,
                           i + 1 + std::min(beyond, rates.size - rates.full) / most_lengths);
            double weight = 0;
            for (std::size_t each = i; each < end; ++each) weight += joining(each);
            const std::size_t middle = (i + end - 1) / 2;
            const double excess = rates.busy[middle] - static_cast<double>(staffed.servers),
                         whole = std::floor(excess);
            spread(weight, static_cast<double>(beyond + middle - i) - whole,
                   excess - whole + rates.line[middle] * ahead_[middle], negligible,
                   &chance[static_cast<std::size_t>(whole)]);
        }
    }
    while (!chance.empty() && chance.back() <= negligible) chance.pop_back();
    const auto kept =
        std::find_if(chance.begin(), chance.end(), [&](double each) { return each > negligible; });
    places.first += kept - chance.begin();
    chance.erase(chance.begin(), kept);
}

void LineLog::note(const Staffed& staffed, const TaggedRates& rates,
                   const StateWindow::Planes& state, const Flow* flows) {
    const double* const chance = state[0];
    double total = 0, full = 0, excess = 0;
    for (std::size_t i = 0; i < rates.size; ++i) total += chance[i];
    for (std::size_t i = rates.full; i < rates.size; ++i)
        full += std::abs(chance[i]),
            excess += std::abs(chance[i]) * (rates.busy[i] - static_cast<double>(staffed.servers));
    ahead_.assign(rates.size, 0.0);
    double passing = 0, higher = 0, higher_giving_up = 0;
    for (std::size_t level = 0; level < pool_.levels.size(); ++level) {
        Sight shared;
        shared.hazard = rates.levels[level].hazard, shared.capacity = rates.levels[level].capacity;
        shared.excess = share(excess, full), shared.passing = share(passing, full);
        shared.higher = share(higher, full),
        shared.higher_giving_up = share(higher_giving_up, higher);
        for (const std::size_t c : pool_.levels[level]) {
            const TaggedRates::Class& own = rates.classes[c];
            double waiting = 0, open = 0;
            for (std::size_t i = rates.full; i < rates.size; ++i) {
                const double count = std::abs(chance[i]) * rates.line[i] * own.share[i];
                waiting += count, higher_giving_up += count * own.giving_up[i];
                open += std::abs(chance[i]) * own.open[i], ahead_[i] += own.share[i];
            }
            higher += waiting, passing += open * own.births * pool_.classes[c].patience.joining();
            Sight& sight = noted_sights_[c] = shared;
            sight.offered = flows[c].offered, sight.delayed = flows[c].delayed;
            sight.queue = waiting / total / flows[c].lasting, sight.waiting = share(waiting, full);
        }
        for (const std::size_t c : pool_.levels[level])
            note_places(c, staffed, rates, state, total, noted_places_[c]);
    }
}

void LineLog::keep(double time, std::size_t order) {
    if (!times_.empty() && time < times_.back())
        times_.clear(), orders_.clear(), entries_.clear(), chances_.clear();
    times_.push_back(time), orders_.push_back(order);
    for (std::size_t c = 0; c < noted_sights_.size(); ++c) {
        const Places& places = noted_places_[c];
        entries_.push_back({noted_sights_[c], places.first, chances_.size(), places.chance.size()});
        chances_.insert(chances_.end(), places.chance.begin(), places.chance.end());
    }
    if (const auto count = static_cast<double>(chances_.size());
        count > limits::distribution_values)
        check_limit(count, limits::distribution_values, "chances of each place in line",
                    "shorten the horizon, or simulate");
}

void LineLog::close() {
    if (orders_.back() > 0) keep(times_.back(), 0);
}

LineLog::Moment LineLog::find(double time) const {
    const auto after = std::upper_bound(times_.begin(), times_.end() - 1, time + time_fuzz(time));
    return {time, static_cast<std::size_t>(after - times_.begin())};
}

NodeWeights LineLog::weights_at(const Moment& moment) const {
    const std::size_t order = orders_[moment.node];
    if (order == 0) return {1};
    NodeWeights times{};
    for (std::size_t back = 0; back <= order; ++back) times[back] = times_[moment.node - back];
    return Interpolant(times.data(), order + 1).at(std::clamp(moment.time, times[1], times[0]));
}

LineLog::Sight LineLog::sight(std::size_t c, const Moment& moment) const {
    const NodeWeights weights = weights_at(moment);
    Sight sum;
    for (std::size_t back = 0; back <= orders_[moment.node]; ++back)
        sum.add(weights[back], entries_[(moment.node - back) * noted_sights_.size() + c].sight);
    return sum;
}

void LineLog::places(std::size_t c, const Moment& moment, Places& places) const {
    const auto entry = [&](std::size_t back) -> const Entry& {
        return entries_[(moment.node - back) * noted_sights_.size() + c];
    };
    const std::size_t nodes = orders_[moment.node] + 1;
    std::int64_t first = INT64_MAX, end = 0;
    for (std::size_t back = 0; back < nodes; ++back)
        if (const Entry& own = entry(back); own.count > 0)
            first = std::min(first, own.first),
            end = std::max(end, own.first + static_cast<std::int64_t>(own.count));
    places.first = std::min(first, end);
    places.chance.assign(static_cast<std::size_t>(end - places.first), 0.0);
    const NodeWeights weights = weights_at(moment);
    for (std::size_t back = 0; back < nodes; ++back)
        for (std::size_t i = 0; i < entry(back).count; ++i)
            places.chance[static_cast<std::size_t>(entry(back).first - first) + i] +=
                weights[back] * chances_[entry(back).begin + i];
}

}  // namespace lossq::detail
