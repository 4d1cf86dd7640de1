#include "tagged/tagged_step.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"
#include "tagged/tridiagonal.hpp"

namespace lossq::detail {

void TaggedStep::solve_plane(const TaggedRates& rates, double alpha, std::size_t from,
                             double* values) {
    const std::size_t size = rates.size - from;
    inverse_.resize(size);
    factorise(alpha, &loss_[from], &rates.up[from], &down_[from], size, inverse_.data());
    substitute(&rates.up[from], &down_[from], inverse_.data(), size, values + from);
}

/// The rate at which any other than one in service leaves. In order of arrival, the servers' stays
/// are independent. But those who go first hold as many servers as they bring work for, and the
/// lowest priority has the rest. So each server's class then says something of the others'.
void TaggedStep::set_others(const TaggedPool& pool, const TaggedRates& rates) {
    for (std::size_t i = 0; i < rates.size; ++i)
        down_[i] = rates.down[i] - std::min(rates.busy[i], 1.0) * rates.hazard[i];
    if (pool.levels.size() > 1) first_down_ = down_;
    for (std::size_t i = rates.full; pool.levels.size() > 1 && i < rates.size; ++i) {
        const double lowest = rates.lowest_share[i], odds = (1 - lowest) / (lowest + 1e-9);
        const double behind = rates.line[i] / (rates.line[i] + tagged::short_line);
        const double alike =
            std::min(tagged::likeness * behind * odds, std::max(0.0, rates.busy[i] - 1));
        down_[i] += alike * (rates.lowest_hazard[i] - rates.hazard[i]);
        first_down_[i] = std::max(
            0.0, first_down_[i] - share(alike, odds) * (rates.lowest_hazard[i] - rates.hazard[i]));
    }
    others_.clear();
    for (const TaggedPool::Class& own : pool.classes)
        others_.insert(others_.end(), own.stay.size(),
                       (pool.goes_first(own) ? first_down_ : down_).data());
}

/// One in a phase moves down when any other leaves. The phases are factorised side by side, since
/// each waits on its own divisions.
void TaggedStep::solve_phases(const TaggedPool& pool, const TaggedRates& rates,
                              const std::vector<double>& exits, double alpha,
                              const StateWindow::Planes& past, const StateWindow::Planes& next) {
    const std::size_t size = rates.size, phases = pool.phases;
    set_others(pool, rates);
    leaks_.clear(), surplus_.assign(phases, 0.0), inverse_.resize(size * phases);
    for (const TaggedPool::Class& own : pool.classes)
        for (const double onward : own.stay.onward)
            leaks_.push_back(alpha + onward + exits[leaks_.size()]);
    for (std::size_t i = 0; i < size; ++i) {
        const double up = i + 1 < size ? rates.up[i] : 0;
        for (std::size_t a = 0; a < phases; ++a) {
            const double surplus = leaks_[a] + others_[a][i] * surplus_[a],
                         inverse = 1 / (surplus + up);
            inverse_[a * size + i] = inverse, surplus_[a] = surplus * inverse;
        }
    }
    const double* const chance = next[0];
    for (std::size_t c = 0; c < pool.classes.size(); ++c) {
        const TaggedPool::Class& own = pool.classes[c];
        for (std::size_t a = 0; a < own.stay.size(); ++a) {
            const std::size_t phase = own.first_phase + a, plane = pool.phase_plane(phase);
            double* const count = next[plane];
            const double* const before = past[plane];
            if (a > 0) {
                const double *const earlier = next[plane - 1], onward = own.stay.onward[a - 1];
                for (std::size_t i = 0; i < size; ++i) count[i] = before[i] + onward * earlier[i];
            } else {
                std::copy_n(before, size, count);
                for (std::size_t i = 0; i < std::min(rates.full, size - 1); ++i)
                    count[i + 1] += rates.classes[c].births * chance[i];
                for (std::size_t i = std::max<std::size_t>(rates.full, 1); own.room > 0 && i < size;
                     ++i)
                    count[i - 1] += rates.starting(c, i) * chance[i];
            }
            substitute(rates.up.data(), others_[phase], &inverse_[phase * size], size, count);
        }
    }
}

void TaggedStep::solve_line(const TaggedPool& pool, std::size_t c, const TaggedRates& rates,
                            double alpha, const StateWindow::Planes& past,
                            const StateWindow::Planes& next) {
    const TaggedRates::Class& own = rates.classes[c];
    double* const count = next[pool.line_plane(c)];
    const double* const before = past[pool.line_plane(c)];
    const double joining = own.births * pool.classes[c].patience.joining();
    std::fill_n(count, rates.full, 0.0);
    for (std::size_t i = rates.full; i < rates.size; ++i) {
        const double starting = rates.starts[i] * own.picked[i];
        loss_[i] = own.giving_up[i] + starting;
        down_[i] = std::max(
            0.0, rates.down[i] - std::min(rates.line[i], 1.0) * rates.giving_up[i] - starting);
        count[i] = before[i] + (i > rates.full ? joining * own.open[i - 1] * next[0][i - 1] : 0);
    }
    if (rates.full < rates.size) solve_plane(rates, alpha, rates.full, count);
}

/// Each departure that starts nobody takes one from the excess.
void TaggedStep::solve_excess(const Staffed& staffed, const TaggedRates& rates, double alpha,
                              const double* past, double* next) {
    std::fill_n(next, rates.size, 0.0);
    if (!staffed.is_overfull || rates.full == rates.size) return;
    const auto servers = static_cast<double>(staffed.servers);
    for (std::size_t i = rates.full; i < rates.size; ++i) {
        constexpr double least_excess = 1e-7;
        const double excess = rates.busy[i] - servers, beyond = excess + rates.line[i];
        const double most =
            std::max(1.0, std::min(beyond, static_cast<double>(staffed.most_busy) - servers));
        // As one of the excess sees it, which is more than its mean.
        const double seen = 1 + (most - 1) * excess / most, hazard = rates.hazard[i];
        loss_[i] = hazard + (excess > least_excess ? (servers * hazard - rates.starts[i]) / excess
                                                   : servers * hazard);
        down_[i] = std::max(
            0.0, (servers + seen) * hazard + (beyond - seen) * rates.giving_up[i] - loss_[i]);
        next[i] = past[i];
    }
    solve_plane(rates, alpha, rates.full, next);
}

void TaggedStep::solve(const TaggedPool& pool, const Staffed& staffed, const TaggedRates& rates,
                       const std::vector<double>& exits, double alpha,
                       const StateWindow::Planes& past, const StateWindow::Planes& next) {
    down_ = rates.down, loss_.assign(rates.size, 0.0);
    std::copy_n(past[0], rates.size, next[0]);
    solve_plane(rates, alpha, 0, next[0]);
    if (pool.has_phases()) solve_phases(pool, rates, exits, alpha, past, next);
    if (pool.has_mixed_line())
        for (const std::size_t c : pool.waiting) solve_line(pool, c, rates, alpha, past, next);
    if (pool.may_overfill)
        solve_excess(staffed, rates, alpha, past[pool.excess_plane()], next[pool.excess_plane()]);
}

}  // namespace lossq::detail
