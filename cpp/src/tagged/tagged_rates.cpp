#include "tagged/tagged_rates.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// A chance that keeps the ratios of an empty state defined, and moves no result.
constexpr double faint = 1e-13;

}  // namespace

void TaggedRates::find_hazards(const TaggedPool& pool, const StateWindow::Planes& state,
                               const std::vector<double>& exits) {
    hazard.assign(size, 0.0), scratch_.assign(size, faint);
    for (std::size_t a = 0; a < pool.phases; ++a) {
        const double* const count = state[pool.phase_plane(a)];
        const double exit = exits[a];
        for (std::size_t i = 0; i < size; ++i) {
            const double present = std::abs(count[i]);
            hazard[i] += exit * present, scratch_[i] += present;
        }
    }
    const double mean = (sum_of(hazard) + faint * pool.usual_hazard) /
                        (sum_of(scratch_) - faint * static_cast<double>(size - 1));
    for (std::size_t i = 0; i < size; ++i) hazard[i] = (hazard[i] + faint * mean) / scratch_[i];
}

/// After servers drop, the number in service beyond them is taken as binomial about its mean.
void TaggedRates::find_line(const TaggedPool& pool, const Staffed& staffed,
                            const StateWindow::Planes& state) {
    const auto servers = static_cast<double>(staffed.servers),
               first = static_cast<double>(state.first);
    busy.resize(size), line.assign(size, 0.0), starts.assign(size, 0.0);
    for (std::size_t i = 0; i < size; ++i) busy[i] = first + static_cast<double>(i);
    for (std::size_t i = full; pool.has_line() && i < size; ++i) {
        const double beyond = busy[i] - servers;
        if (beyond == 0) continue;
        double excess = 0, none = 1;
        if (staffed.is_overfull) {
            const double most = std::min(beyond, static_cast<double>(staffed.most_busy) - servers);
            excess = std::min(
                most, std::abs(state[pool.excess_plane()][i]) / (std::abs(state[0][i]) + faint));
            none = std::pow(1 - excess / most, most);
        }
        busy[i] = servers + excess, line[i] = beyond - excess;
        starts[i] = servers * hazard[i] * none;
    }
}

void TaggedRates::find_shares(const TaggedPool& pool, const StateWindow::Planes& state) {
    if (!pool.has_mixed_line()) return classes[pool.waiting[0]].share.assign(size, 1.0);
    scratch_.assign(size, 0.0);
    for (const std::size_t c : pool.waiting) {
        const double* const count = state[pool.line_plane(c)];
        std::vector<double>& own = classes[c].share;
        own.resize(size);
        for (std::size_t i = full; i < size; ++i)
            scratch_[i] += own[i] = std::abs(count[i]) + faint * faint;
    }
    for (const std::size_t c : pool.waiting)
        for (std::size_t i = full; i < size; ++i) classes[c].share[i] /= scratch_[i];
}

/// Of equals in line, the impatient are less often at its head. That is so by z / (exp(z) - 1),
/// where z is their rate of giving up times the age of the head.
void TaggedRates::favour_the_patient(const TaggedPool::Level& members, double capacity) {
    for (std::size_t i = full; i < size; ++i) {
        double shares = 0, leaving = 0, favoured = 0;
        for (const std::size_t c : members)
            shares += classes[c].share[i], leaving += classes[c].share[i] * classes[c].giving_up[i];
        const double age =
            share(std::max(0.0, own_[i] - 1), capacity + leaving / shares * own_[i] / 2);
        const auto favour = [&](std::size_t c) {
            const double z = classes[c].giving_up[i] * age;
            return 1 / (1 + z * (1.0 / 2 + z * (1.0 / 6 + z / 24)));
        };
        for (const std::size_t c : members) favoured += classes[c].share[i] * favour(c);
        for (const std::size_t c : members)
            classes[c].picked[i] =
                std::min(1.0, classes[c].picked[i] * favour(c) * share(shares, favoured));
    }
}

/// `above_` has the share of the line that the levels before make up, and gains this one's.
void TaggedRates::find_level(TaggedPool& pool, std::size_t level, double servers,
                             const double* chance) {
    const TaggedPool::Level& members = pool.levels[level];
    std::vector<double>& picked = classes[members[0]].picked;
    picked.resize(size), own_.resize(size);
    // Weighing by the number in line makes the waits that follow agree with Little's law.
    double weights = faint, hazards = faint * hazard[std::min(full, size - 1)], fewest = infinity,
           most = 0;
    double waits = faint, goes_first = faint;
    for (std::size_t i = full; i < size; ++i) {
        const double count = std::max(line[i], 1.0), before = count * above_[i];
        double own = 0;
        for (const std::size_t c : members) own += classes[c].share[i];
        const double through = count * (above_[i] += own), weight = std::abs(chance[i]) * line[i];
        picked[i] = share_served(before, count, 1) * share_served(through, count, 1);
        // The number of this level, given that there is any.
        own_[i] = std::min(count, 1 + own * (count - 1));
        fewest = std::min(fewest, own_[i]), most = std::max(most, own_[i]);
        weights += weight * above_[i], hazards += weight * above_[i] * hazard[i];
        waits += weight * own, goes_first += weight * own * own_[i] * picked[i];
    }
    levels[level] = {hazards / weights,
                     servers * hazards / weights * std::min(1.0, goes_first / waits)};

    const auto first = static_cast<std::int64_t>(fewest);
    scratch_.resize(static_cast<std::size_t>(most) - static_cast<std::size_t>(first) + 2);
    for (const std::size_t c : members) {
        Class& own = classes[c];
        own.picked = picked, own.giving_up.assign(size, 0.0);
        if (pool.classes[c].patience.is_endless()) continue;
        pool.classes[c].patience.fill_rates(0, levels[level].capacity, first, scratch_.size(),
                                            scratch_.data());
        for (std::size_t i = full; i < size; ++i) {
            const double place = own_[i] - static_cast<double>(first);
            const auto below = static_cast<std::size_t>(place);
            own.giving_up[i] = scratch_[below] + (place - static_cast<double>(below)) *
                                                     (scratch_[below + 1] - scratch_[below]);
            giving_up[i] += own.share[i] * own.giving_up[i];
        }
    }
    if (members.size() > 1) favour_the_patient(members, levels[level].capacity);
}

void TaggedRates::find(TaggedPool& pool, const Staffed& staffed, const StateWindow::Planes& state,
                       const Flow* flows, const std::vector<double>& exits) {
    size = state.size;
    full = static_cast<std::size_t>(std::clamp<std::int64_t>(staffed.servers - state.first, 0,
                                                             static_cast<std::int64_t>(size)));
    classes.resize(pool.classes.size()), levels.resize(pool.levels.size());
    find_hazards(pool, state, exits);
    find_line(pool, staffed, state);
    giving_up.assign(size, 0.0);
    if (pool.has_line() && full < size) {
        find_shares(pool, state);
        above_.assign(size, 0.0);
        for (std::size_t level = 0; level < levels.size(); ++level)
            find_level(pool, level, static_cast<double>(staffed.servers), state[0]);
    } else {
        for (Level& level : levels)
            level = {hazard.back(), static_cast<double>(staffed.servers) * hazard.back()};
    }

    double births = 0;
    up.assign(size, 0.0), down.resize(size);
    for (std::size_t c = 0; c < classes.size(); ++c) {
        Class& own = classes[c];
        births += own.births = flows[c].births;
        own.open.resize(size);
        const double room = pool.classes[c].room,
                     joining = own.births * pool.classes[c].patience.joining();
        for (std::size_t i = full; i < size; ++i)
            up[i] += joining * (own.open[i] = std::clamp(room - line[i], 0.0, 1.0));
    }
    std::fill_n(up.begin(), full, births);
    for (std::size_t i = 0; i < size; ++i) down[i] = busy[i] * hazard[i] + line[i] * giving_up[i];
}

}  // namespace lossq::detail
