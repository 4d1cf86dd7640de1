#include "planning/trades.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "planning/advice.hpp"
#include "planning/tuning.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// Each giver loses the same number of servers, and each taker gains the same number. A trade spans
/// all shifts: customers outstay a shift, so pools that took turns would get servers for nothing.
struct Trade {
    std::vector<std::size_t> givers, takers;
};

std::vector<Trade> trades_among(const std::vector<std::size_t>& pools) {
    std::vector<Trade> trades;
    for (const std::size_t one : pools)
        for (const std::size_t other : pools) {
            if (other == one) continue;
            trades.push_back({{one}, {other}});
            if (pools.size() > planning::most_pools_for_triples) continue;
            for (const std::size_t third : pools)
                if (third > other && third != one)
                    trades.insert(trades.end(), {{{one}, {other, third}}, {{other, third}, {one}}});
        }
    return trades;
}

/// Drafts are dear, so it tries only what the slopes of the losses make worth a try.
class Trader {
public:
    Trader(const Problem& problem, const Requirements& requirements, Trials& trials,
           const Capacity& capacity)
        : problem_(problem),
          requirements_(requirements),
          trials_(trials),
          best_(capacity),
          per_gained_(problem.pools.size()),
          per_lost_(problem.pools.size()) {
        for (const std::size_t pool : requirements.planned)
            per_gained_[pool] = slopes(pool, 1), per_lost_[pool] = slopes(pool, -1);
    }

    Capacity run() {
        std::vector<std::pair<double, Trade>> ranked;
        for (Trade& trade : trades_among(requirements_.planned)) {
            const double affordable = price(trade.givers) / price(trade.takers);
            if (most_given(trade, best_) > 0)
                ranked.emplace_back(predicted(trials_[best_], trade, 1, affordable),
                                    std::move(trade));
        }
        std::stable_sort(ranked.begin(), ranked.end(),
                         [](const auto& a, const auto& b) { return a.first < b.first; });
        ranked.resize(
            std::min(ranked.size(), requirements_.planned.size() + planning::extra_trades));
        const Capacity start = best_;
        for (const auto& each : ranked) follow(each.second);
        if (best_ == start) try_neighbours();
        return best_;
    }

private:
    Capacity changed(Capacity capacity, const std::vector<std::size_t>& pools,
                     double change) const {
        for (const std::size_t pool : pools)
            for (std::size_t shift = 0; shift < requirements_.shift_count(); ++shift) {
                std::int64_t& servers = capacity[pool * requirements_.shift_count() + shift];
                servers = static_cast<std::int64_t>(
                    std::clamp(static_cast<double>(servers) + change, 0.0,
                               static_cast<double>(most_servers(problem_, pool))));
            }
        return capacity;
    }

    /// What one server does to each excess, measured over the largest need to get past its steps.
    std::vector<double> slopes(std::size_t pool, double direction) {
        const std::vector<std::int64_t> sizes = problem_.sizes(pool);
        const auto stride = static_cast<double>(*std::max_element(sizes.begin(), sizes.end()));
        std::vector<double> result = trials_[changed(best_, {pool}, direction * stride)].excess;
        const std::vector<double>& here = trials_[best_].excess;
        for (std::size_t i = 0; i < result.size(); ++i) result[i] = (result[i] - here[i]) / stride;
        return result;
    }

    double price(const std::vector<std::size_t>& pools) const {
        double sum = 0;
        for (const std::size_t pool : pools) sum += requirements_.pool_costs[pool];
        return sum;
    }

    double most_given(const Trade& trade, const Capacity& capacity) const {
        double most = infinity;
        for (const std::size_t pool : trade.givers) {
            const std::int64_t* const first = &capacity[pool * requirements_.shift_count()];
            most = std::min(most, static_cast<double>(*std::max_element(
                                      first, first + requirements_.shift_count())));
        }
        return most;
    }

    /// The worst excess after `given` and `taken` more servers than in `from`.
    double predicted(const Trial& from, const Trade& trade, double given, double taken) const {
        double worst = -infinity;
        for (std::size_t i = 0; i < from.excess.size(); ++i) {
            double excess = from.excess[i];
            for (const std::size_t pool : trade.givers) excess += given * per_lost_[pool][i];
            for (const std::size_t pool : trade.takers) excess += taken * per_gained_[pool][i];
            worst = std::max(worst, excess);
        }
        return worst;
    }

    /// Returns whether `capacity` costs the same as the best, and is no better.
    bool keep_if_better(const Capacity& capacity, double least_gain) {
        const double saving = 1 - share(requirements_.cost(capacity), requirements_.cost(best_));
        const double gain = trials_[best_].worst_excess() - trials_[capacity].worst_excess();
        const bool is_tie = std::abs(saving) <= cost_rounding;
        if (is_tie ? gain > least_gain : saving > 0) best_ = capacity;
        return is_tie && gain <= least_gain;
    }

    /// Walks along the edge of what meets the targets, for as long as the servers given up would
    /// pay for those taken on if those came in fractions.
    void follow(const Trade& trade) {
        const Capacity start = best_;
        const Trial* latest = &trials_[start];
        const double effect = std::abs(predicted(*latest, trade, 1, 0) - latest->worst_excess());
        const double doubt = planning::trade_doubt * effect, most = most_given(trade, start);
        double latest_given = 0, latest_taken = 0;
        int idle_ties = 0;
        for (double given = 0; given < most && idle_ties < planning::most_idle_ties;) {
            given = std::min(most, given + std::ceil((given + 1) * planning::trade_growth));
            const Capacity lean = changed(start, trade.givers, -given);
            const double affordable =
                (requirements_.cost(start) - requirements_.cost(lean)) / price(trade.takers);
            const auto is_promising = [&](double taken) {
                return predicted(*latest, trade, given - latest_given, taken - latest_taken) <=
                       doubt;
            };
            if (!is_promising(affordable)) return;
            const double whole =
                std::floor(std::min(affordable * (1 + cost_rounding), limits::servers));
            for (double failed = -1; failed < whole && is_promising(whole);) {
                const double taken =
                    failed + 1 +
                    static_cast<double>(fewest_servers(
                        static_cast<std::int64_t>(whole - failed - 1), [&](std::int64_t more) {
                            return is_promising(failed + 1 + static_cast<double>(more));
                        }));
                const Capacity tried = changed(lean, trade.takers, taken);
                latest = &trials_[tried], latest_given = given, latest_taken = taken;
                if (latest->meets_target()) {
                    idle_ties += keep_if_better(tried, planning::least_tie_gain * effect);
                    break;
                }
                // The slopes were wrong, so lean on them less and less.
                failed = std::min(std::max(taken, 2 * failed + 1), std::max(taken, whole - 1));
            }
        }
    }

    /// Servers come whole, so the last saving can take a change in many pools at once.
    void try_neighbours() {
        const auto pools = static_cast<double>(requirements_.planned.size());
        const double radius =
            std::min(planning::farthest_neighbour,
                     std::floor((std::pow(planning::most_neighbours, 1 / pools) - 1) / 2));
        const Trial& here = trials_[best_];
        const double budget = requirements_.cost(best_) * (1 - cost_rounding),
                     width = 2 * radius + 1;
        std::vector<std::pair<double, Capacity>> ranked;
        for (double code = 0; code < std::pow(width, pools); ++code) {
            Capacity near = best_;
            std::vector<double> excess = here.excess;
            double digits = code;
            for (const std::size_t pool : requirements_.planned) {
                const double change =
                    std::max(std::fmod(digits, width) - radius, -most_given({{pool}, {}}, best_));
                digits = std::floor(digits / width);
                near = changed(std::move(near), {pool}, change);
                for (std::size_t i = 0; i < excess.size(); ++i)
                    excess[i] += std::abs(change) * (change > 0 ? per_gained_ : per_lost_)[pool][i];
            }
            const double worst = *std::max_element(excess.begin(), excess.end());
            if (worst <= planning::neighbour_doubt && requirements_.cost(near) < budget &&
                !trials_.has(near))
                ranked.emplace_back(worst, std::move(near));
        }
        std::sort(ranked.begin(), ranked.end());
        ranked.erase(std::unique(ranked.begin(), ranked.end()), ranked.end());
        ranked.resize(std::min(ranked.size(), planning::neighbours_tried));
        for (const auto& [worst, near] : ranked)
            if (requirements_.cost(near) < requirements_.cost(best_) &&
                trials_[near].meets_target())
                best_ = near;
    }

    const Problem& problem_;
    const Requirements& requirements_;
    Trials& trials_;
    Capacity best_;
    std::vector<std::vector<double>> per_gained_, per_lost_;  // by pool
};

}  // namespace

bool pools_can_trade(const Problem& problem, const Requirements& requirements) {
    const auto ties_pools = [](const Problem::Stream& stream) {
        return !stream.overflow.empty() || stream.needs.size() > 1;
    };
    return requirements.planned.size() > 1 &&
           (requirements.turned_away ||
            std::any_of(problem.streams.begin(), problem.streams.end(), ties_pools));
}

bool trade_servers(const Problem& problem, const Requirements& requirements, Trials& trials,
                   Capacity& capacity) {
    const Capacity before =
        std::exchange(capacity, Trader(problem, requirements, trials, capacity).run());
    return capacity != before;
}

}  // namespace lossq::detail
