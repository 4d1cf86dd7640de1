#include "tagged/priority_line.hpp"

#include <algorithm>
#include <cmath>

#include "support/limits.hpp"
#include "support/numbers.hpp"
#include "tagged/tridiagonal.hpp"

namespace lossq::detail {

PriorityLine::PriorityLine(TaggedPool& pool, std::size_t level, double waiting, double accuracy)
    : pool_(pool), level_(level), window_(1, accuracy), waiting_(pool.classes.size()) {
    for (const std::size_t c : pool.waiting)
        if (pool.classes[c].level <= level)
            most_ = std::max(most_, static_cast<std::int64_t>(
                                        std::min(pool.classes[c].room, limits::formula_servers)));
    const BusyDistribution start{std::llround(waiting), {1.0}};
    window_.assign(&start, 1);
}

void PriorityLine::solve(const TaggedRates& rates, const double* chance, double alpha) {
    const std::vector<double>& any = rates.levels[level_].any;
    double some = 0, none = 0, starts = 0, first_joins = 0, further_joins = 0;
    for (std::size_t i = 0; i < rates.size; ++i) {
        const double weight = std::abs(chance[i]), with = i < rates.full ? 0 : weight * any[i];
        some += with, none += weight - with, starts += with * rates.starts[i];
    }
    for (const std::size_t c : pool_.waiting) {
        if (pool_.classes[c].level > level_) break;
        const TaggedRates::Class& own = rates.classes[c];
        const double births = own.births * pool_.classes[c].patience.joining();
        waiting_[c] = 0;
        for (std::size_t i = rates.full; i < rates.size; ++i) {
            const double weight = std::abs(chance[i]), joins = weight * births * own.open[i];
            first_joins += joins * (1 - any[i]), further_joins += joins * any[i];
            waiting_[c] += weight * rates.line[i] * own.share[i];
        }
    }
    do {
        const std::size_t size = window_.size();
        up_.assign(size, share(further_joins, some)), down_.assign(size, share(starts, some));
        if (window_.first() == 0) up_[0] = share(first_joins, none);
        loss_.assign(size, 0.0), table_.resize(size);
        for (const std::size_t c : pool_.waiting) {
            TaggedPool::Class& own = pool_.classes[c];
            if (own.level > level_ || own.patience.is_endless()) continue;
            own.patience.fill_rates(0, rates.levels[own.level].capacity, window_.first(), table_);
            const double part = share(waiting_[c], sum_of(waiting_));
            for (std::size_t i = 0; i < size; ++i)
                down_[i] += part * (static_cast<double>(window_.first()) + static_cast<double>(i)) *
                            table_[i].value;
        }
        std::copy_n(window_.past(), size, window_.trial());
        factorise(alpha, loss_.data(), up_.data(), down_.data(), size, window_.scratch());
        substitute(up_.data(), down_.data(), window_.scratch(), size, window_.trial());
    } while (window_.widen_for_trial(most_));
}

void PriorityLine::shorten(double by) {
    const std::int64_t first = window_.first() - std::llround(std::max(0.0, by));
    BusyDistribution left{std::max<std::int64_t>(first, 0), {}};
    for (std::size_t i = 0; i < window_.size(); ++i) {
        if (i == 0 || first + static_cast<std::int64_t>(i) > 0) left.probability.push_back(0);
        left.probability.back() += window_.newest()[i];
    }
    window_.assign(&left, 1);
}

double heads_per_waiting(const StateWindow::Planes& line) {
    double any = 0, mean = 0;
    for (std::size_t i = line.first == 0; i < line.size; ++i)
        any += std::abs(line[0][i]),
            mean +=
            std::abs(line[0][i]) * (static_cast<double>(line.first) + static_cast<double>(i));
    return mean > 0 ? any / mean : 1;
}

}  // namespace lossq::detail
