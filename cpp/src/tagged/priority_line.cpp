#include "tagged/priority_line.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/limits.hpp"
#include "support/numbers.hpp"
#include "tagged/tridiagonal.hpp"

namespace lossq::detail {

namespace {

// A chance that keeps the hazard of an empty state defined.
constexpr double faint_line = 1e-13;

void normalise(std::vector<double>& shares) {
    const double total = sum_of(shares);
    for (double& each : shares) each = share(each, total);
}

}  // namespace

PriorityLine::PriorityLine(TaggedPool& pool, std::size_t level, double waiting,
                           std::vector<double> phases, double accuracy)
    : pool_(pool),
      level_(level),
      window_(1, accuracy, 1 + pool.phases),
      mix_(pool.classes.size()),
      starting_(mix_),
      phases_(std::move(phases)) {
    for (const std::size_t c : pool.waiting)
        if (pool.classes[c].level <= level)
            most_ = std::max(most_, static_cast<std::int64_t>(
                                        std::min(pool.classes[c].room, limits::formula_servers)));
    normalise(phases_);
    assign({std::llround(waiting), {1.0}});
}

void PriorityLine::assign(const BusyDistribution& line) {
    window_.assign(&line, 1);
    for (std::size_t a = 0; a < pool_.phases; ++a)
        for (std::size_t i = line.first == 0; i < line.probability.size(); ++i)
            newest()[pool_.phase_plane(a)][i] = phases_[a] * line.probability[i];
}

PriorityLine::Feed PriorityLine::read_feed(const TaggedRates& rates,
                                           const StateWindow::Planes& state) {
    const std::vector<double>& any = rates.levels[level_].any;
    const double* const chance = state[0];
    Feed feed;
    double some = 0, none = 0, departures = 0;
    for (std::size_t i = 0; i < rates.size; ++i) {
        const double weight = std::abs(chance[i]), with = i < rates.full ? 0 : weight * any[i];
        some += with, none += weight - with;
        feed.starts += with * rates.starts[i], feed.servers += with * rates.busy[i],
            departures += with * rates.busy[i] * rates.hazard[i];
    }
    for (const std::size_t c : pool_.waiting) {
        if (pool_.classes[c].level > level_) break;
        const TaggedRates::Class& own = rates.classes[c];
        const double births = own.births * pool_.classes[c].patience.joining();
        mix_[c] = starting_[c] = 0;
        for (std::size_t i = rates.full; i < rates.size; ++i) {
            const double weight = std::abs(chance[i]), joins = weight * births * own.open[i];
            feed.first_joins += joins * (1 - any[i]), feed.further_joins += joins * any[i];
            mix_[c] += weight * rates.line[i] * own.share[i],
                starting_[c] += weight * rates.starting(c, i);
        }
    }
    for (std::size_t a = 0; a < pool_.phases; ++a) {
        const double* const count = state[pool_.phase_plane(a)];
        phases_[a] = std::abs(std::accumulate(count + rates.full, count + rates.size, 0.0));
    }
    normalise(mix_), normalise(starting_), normalise(phases_);
    return {share(feed.first_joins, none), share(feed.further_joins, some),
            share(feed.servers, some), share(feed.starts, departures), share(feed.starts, some)};
}

void PriorityLine::set_rates(const TaggedRates& rates, const Feed& feed,
                             const std::vector<double>& exits) {
    const StateWindow::Planes state = estimate();
    const double usual = std::inner_product(exits.begin(), exits.end(), phases_.begin(), 0.0);
    hazard_.assign(state.size, faint_line * usual), others_.assign(state.size, faint_line);
    for (std::size_t a = 0; a < pool_.phases; ++a)
        for (std::size_t i = 0; i < state.size; ++i) {
            const double count = std::abs(state[pool_.phase_plane(a)][i]);
            hazard_[i] += exits[a] * count, others_[i] += count;
        }
    up_.assign(state.size, feed.further_joins), down_.resize(state.size), table_.resize(state.size);
    if (state.first == 0) up_[0] = feed.first_joins;
    for (std::size_t i = 0; i < state.size; ++i)
        down_[i] = feed.starting * feed.servers * (hazard_[i] /= others_[i]);
    for (const std::size_t c : pool_.waiting) {
        TaggedPool::Class& own = pool_.classes[c];
        if (own.level > level_ || own.patience.is_endless()) continue;
        own.patience.fill_rates(0, rates.levels[own.level].capacity, state.first, table_);
        for (std::size_t i = 0; i < state.size; ++i)
            down_[i] += mix_[c] * (static_cast<double>(state.first) + static_cast<double>(i)) *
                        table_[i].value;
    }
}

/// The planes are chances for one server. The empty line has none, so what falls to it is lost.
void PriorityLine::solve_phases(const Feed& feed, const std::vector<double>& exits, double alpha) {
    const StateWindow::Planes past = window_.past_planes(), next = window_.trial_planes();
    const std::size_t begin = next.first == 0, size = next.size;
    for (std::size_t i = 0; i < size; ++i)
        others_[i] = down_[i] - feed.starting * std::min(feed.servers, 1.0) * hazard_[i];
    for (std::size_t c = 0; c < pool_.classes.size(); ++c) {
        const TaggedPool::Class& own = pool_.classes[c];
        for (std::size_t a = 0; a < own.stay.size(); ++a) {
            const std::size_t phase = own.first_phase + a, plane = pool_.phase_plane(phase);
            double* const count = next[plane];
            count[0] = 0;
            if (begin == size) continue;
            for (std::size_t i = begin; i < size; ++i)
                count[i] = past[plane][i] + (a > 0 ? own.stay.onward[a - 1] * next[plane - 1][i]
                                             : i + 1 < size ? starting_[c] * feed.starting *
                                                                  hazard_[i + 1] * next[0][i + 1]
                                                            : 0);
            count[begin] += static_cast<double>(begin) * up_[0] * next[0][0] * phases_[phase];
            loss_.assign(size, feed.starting * exits[phase] + own.stay.onward[a]);
            loss_[begin] += static_cast<double>(begin) * others_[begin];
            factorise(alpha, &loss_[begin], &up_[begin], &others_[begin], size - begin,
                      window_.scratch());
            substitute(&up_[begin], &others_[begin], window_.scratch(), size - begin,
                       count + begin);
        }
    }
}

void PriorityLine::solve(const TaggedRates& rates, const StateWindow::Planes& state,
                         const std::vector<double>& exits, double alpha) {
    const Feed feed = read_feed(rates, state);
    int widenings = 0;
    do {
        set_rates(rates, feed, exits);
        loss_.assign(window_.size(), 0.0);
        std::copy_n(window_.past(), window_.size(), window_.trial());
        factorise(alpha, loss_.data(), up_.data(), down_.data(), window_.size(), window_.scratch());
        substitute(up_.data(), down_.data(), window_.scratch(), window_.size(), window_.trial());
        solve_phases(feed, exits, alpha);
        has_trial_ = true;
    } while (++widenings <= tagged::most_widenings && window_.widen_for_trial(most_));

    set_rates(rates, feed, exits);
    double starts = 0, waiting = 0;
    for (std::size_t i = window_.first() == 0; i < window_.size(); ++i) {
        const double chance = std::abs(window_.trial()[i]);
        starts += chance * feed.starting * feed.servers * hazard_[i],
            waiting += chance * (static_cast<double>(window_.first()) + static_cast<double>(i));
    }
    heads_per_waiting_ = waiting * feed.starts > 0 ? starts / (waiting * feed.starts) : 1;
}

void PriorityLine::shorten(double by) {
    const std::int64_t first = window_.first() - std::llround(std::max(0.0, by));
    if (first == window_.first()) return;
    const StateWindow::Planes before = newest();
    const auto gone = static_cast<std::size_t>(
        std::clamp<std::int64_t>(-first, 0, static_cast<std::int64_t>(before.size) - 1));
    BusyDistribution left{std::max<std::int64_t>(first, 0),
                          {before[0] + gone, before[0] + before.size}};
    left.probability[0] += std::accumulate(before[0], before[0] + gone, 0.0);
    assign(left);
}

}  // namespace lossq::detail
