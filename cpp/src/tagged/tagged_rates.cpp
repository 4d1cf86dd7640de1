#include "tagged/tagged_rates.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"
#include "tagged/tuning.hpp"

namespace lossq::detail {
namespace {

// A chance that keeps the ratios of an empty state defined, and moves no result.
constexpr double faint = 1e-13;
// In times between starts. A line that has only just formed has a shorter past than future.
constexpr double shortest_wait = 0.25;

}  // namespace

void TaggedRates::find_hazards(const TaggedPool& pool, const StateWindow::Planes& state,
                               const std::vector<double>& exits) {
    if (!pool.has_phases()) return hazard.assign(size, mean_hazard = exits[0]);
    hazard.assign(size, 0.0), scratch_.assign(size, faint);
    for (std::size_t a = 0; a < pool.phases; ++a) {
        const double* const count = state[pool.phase_plane(a)];
        const double exit = exits[a];
        for (std::size_t i = 0; i < size; ++i) {
            const double present = std::abs(count[i]);
            hazard[i] += exit * present, scratch_[i] += present;
        }
    }
    const double mean = mean_hazard = (sum_of(hazard) + faint * pool.usual_hazard) /
                                      (sum_of(scratch_) - faint * static_cast<double>(size - 1));
    for (std::size_t i = 0; i < size; ++i) hazard[i] = (hazard[i] + faint * mean) / scratch_[i];
}

void TaggedRates::find_lowest(const TaggedPool& pool, const StateWindow::Planes& state,
                              const std::vector<double>& exits) {
    lowest_share.assign(size, 0.0), lowest_hazard.assign(size, 0.0);
    for (const TaggedPool::Class& own : pool.classes)
        for (std::size_t a = own.first_phase;
             !pool.goes_first(own) && a < own.first_phase + own.stay.size(); ++a)
            for (std::size_t i = full; i < size; ++i) {
                const double present = std::abs(state[pool.phase_plane(a)][i]);
                lowest_hazard[i] += exits[a] * present, lowest_share[i] += present;
            }
    for (std::size_t i = full; i < size; ++i)
        lowest_hazard[i] = (lowest_hazard[i] + faint * hazard[i]) / (lowest_share[i] + faint),
        lowest_share[i] /= scratch_[i];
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
void TaggedRates::favour_the_patient(const TaggedPool::Level& members, const Level& level) {
    for (std::size_t i = full; i < size; ++i) {
        double shares = 0, leaving = 0, favoured = 0;
        for (const std::size_t c : members)
            shares += classes[c].share[i], leaving += classes[c].share[i] * classes[c].giving_up[i];
        const double age = share(std::max(0.0, level.length[i] - 1),
                                 level.capacity + leaving / shares * level.length[i] / 2);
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

/// `above_` has the share of the line that the levels before make up, and gains this one's. The
/// chance that any of them wait is that of `share_served`, moved towards the most or the least
/// that it can be until they start as fast as their own line does.
void TaggedRates::find_heads(const TaggedPool::Level& members, std::size_t level,
                             const double* chance) {
    std::vector<double>&any = levels[level].any, &picked = classes[members[0]].picked;
    any.resize(size), picked.resize(size), own_.resize(size);
    double wanted = 0, room_above = 0, room_below = 0;
    for (std::size_t i = full; i < size; ++i) {
        own_[i] = 0;
        for (const std::size_t c : members) own_[i] += classes[c].share[i];
        const double count = std::max(line[i], 1.0), through = count * (above_[i] += own_[i]),
                     weight = std::abs(chance[i]) * starts[i];
        any[i] = through * share_served(through, count, 1);
        wanted += weight * (through * levels[level].heads_per_waiting - any[i]),
            room_above += weight * (std::min(through, 1.0) - any[i]);
        room_below += weight * (any[i] - above_[i]);
    }
    const double raise =
        level + 1 < levels.size()
            ? std::clamp(share(wanted, wanted > 0 ? room_above : room_below), -1.0, 1.0)
            : 0;
    for (std::size_t i = full; i < size; ++i) {
        const double count = std::max(line[i], 1.0), some = line[i] / count,
                     before = level > 0 ? share(levels[level - 1].any[i], some) : 0;
        const double heads = any[i] + raise * (raise > 0 ? std::min(count * above_[i], 1.0) - any[i]
                                                         : any[i] - above_[i]);
        picked[i] = std::clamp((heads - before) / (count * own_[i]), 0.0, 1.0);
        any[i] = some * std::min(1.0, before + picked[i] * count * own_[i]);
    }
}

void TaggedRates::find_level(TaggedPool& pool, std::size_t level, double servers,
                             const double* chance) {
    const TaggedPool::Level& members = pool.levels[level];
    std::vector<double>& picked = classes[members[0]].picked;
    if (pool.has_mixed_line())
        find_heads(members, level, chance);
    else
        picked.resize(size), own_.assign(size, 1.0);
    std::vector<double>& length = levels[level].length;
    length.resize(size);
    double fewest = infinity, most = 0, weights = faint, hazards = faint * mean_hazard;
    for (std::size_t i = full; i < size; ++i) {
        const double count = std::max(line[i], 1.0), own = own_[i];
        if (!pool.has_mixed_line()) picked[i] = 1 / count;
        length[i] = 1 + std::min(own, 1.0) * (count - 1);
        fewest = std::min(fewest, length[i]), most = std::max(most, length[i]);
        const double weight = std::abs(chance[i]) * line[i] * own / length[i];
        weights += weight, hazards += weight * hazard[i];
    }

    const auto first = static_cast<std::int64_t>(fewest);
    const double usual_hazard = levels[level].hazard = hazards / weights;
    table_.resize(static_cast<std::size_t>(most) - static_cast<std::size_t>(first) + 2);
    for (const std::size_t c : members) {
        Class& own = classes[c];
        own.picked = picked, own.giving_up.assign(size, 0.0);
        if (pool.classes[c].patience.is_endless()) continue;
        pool.classes[c].patience.fill_rates(0, levels[level].capacity, first, table_);
        for (std::size_t i = full; i < size; ++i) {
            const double place = length[i] - static_cast<double>(first);
            const auto below = static_cast<std::size_t>(place);
            // Slower servers leave an older line, which gives up sooner.
            const double faster = servers * (hazard[i] - usual_hazard);
            const double low = table_[below].at(faster), high = table_[below + 1].at(faster);
            own.giving_up[i] = low + (place - static_cast<double>(below)) * (high - low);
            giving_up[i] += own.share[i] * own.giving_up[i];
        }
    }
    if (members.size() > 1) favour_the_patient(members, levels[level]);
}

TaggedRates::Pace TaggedRates::pace(const TaggedPool& pool, std::size_t level, double servers,
                                    const double* chance) const {
    // In a pool that is never full, a line would be one who has just come.
    const double usual = std::max(servers, 1.0) * pool.usual_hazard;
    double births = 0, any = faint, waiting = faint, started = faint * usual, left = 0,
           joined = faint * usual;
    for (const std::size_t c : pool.levels[level]) {
        const Class& own = classes[c];
        const double joining = own.births * pool.classes[c].patience.joining();
        births += joining;
        for (std::size_t i = full; i < size; ++i) {
            const double weight = std::abs(chance[i]), count = weight * line[i] * own.share[i];
            any += count / levels[level].length[i], waiting += count,
                left += count * own.giving_up[i];
            started += weight * starting(c, i), joined += weight * joining * own.open[i];
        }
    }
    const double growth = std::min((joined - left - started) / any, births);
    return {std::max(0.0, started / any + tagged::youth_of_growth * growth),
            std::max(waiting / std::max(started + left, joined), shortest_wait / usual)};
}

void TaggedRates::read(const TaggedPool& pool, const Staffed& staffed,
                       const StateWindow::Planes& state, const std::vector<double>& exits) {
    size = state.size;
    full = static_cast<std::size_t>(std::clamp<std::int64_t>(staffed.servers - state.first, 0,
                                                             static_cast<std::int64_t>(size)));
    classes.resize(pool.classes.size()), levels.resize(pool.levels.size());
    find_hazards(pool, state, exits);
    if (pool.levels.size() > 1) find_lowest(pool, state, exits);
    if (pool.has_line() && full < size) find_shares(pool, state);
}

void TaggedRates::derive(TaggedPool& pool, const Staffed& staffed, const StateWindow::Planes& state,
                         const Flow* flows) {
    find_line(pool, staffed, state);
    giving_up.assign(size, 0.0);
    double births = 0;
    up.assign(size, 0.0), down.resize(size);
    for (std::size_t c = 0; c < classes.size(); ++c) {
        Class& own = classes[c];
        births += own.births = flows[c].births;
        own.open.resize(size);
        // Stays of no time are not in the chain, but take their share of the room.
        const double room = pool.classes[c].room * flows[c].lasting,
                     joining = own.births * pool.classes[c].patience.joining();
        for (std::size_t i = full; i < size; ++i)
            up[i] += joining * (own.open[i] = std::clamp(room - line[i], 0.0, 1.0));
    }
    std::fill_n(up.begin(), full, births);

    if (pool.has_line() && full < size) {
        above_.assign(size, 0.0);
        for (std::size_t level = 0; level < levels.size(); ++level)
            find_level(pool, level, static_cast<double>(staffed.servers), state[0]);
    } else {
        for (Level& level : levels) level.hazard = mean_hazard;
    }

    for (std::size_t i = 0; i < size; ++i) down[i] = busy[i] * hazard[i] + line[i] * giving_up[i];
}

}  // namespace lossq::detail
