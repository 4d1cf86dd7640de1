#include "planning/search.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "planning/advice.hpp"
#include "planning/feasibility.hpp"
#include "planning/first_guess.hpp"
#include "planning/trades.hpp"
#include "planning/tuning.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// Entries affect each other: servers added in one shift or pool send more customers on to the
/// next. So the search only aims by formula, and ends by trying every single server less.
class Search {
public:
    Search(const Evaluator& evaluator, Pacer& pacer)
        : problem_(evaluator.problem()),
          requirements_(evaluator.requirements()),
          feasibility_(evaluator, pacer),
          trials_(evaluator, pacer),
          routed_(routed_rates(problem_, pacer)),
          capacity_(first_guess(problem_, requirements_, routed_, pacer)) {}

    Plan run() {
        aim();
        if (pools_can_trade(problem_, requirements_)) settle(), trade();
        std::vector<bool> is_tight = probe_shifts(Rigour::draft);
        trials_.vouch();
        // The drafts were too hopeful, so what they showed of the shifts is void.
        if (!trials_[capacity_].meets_target()) is_tight = probe_shifts(Rigour::checked);
        settle(is_tight);
        return trials_.plan(capacity_);
    }

private:
    std::size_t pool_of(std::size_t entry) const { return entry / requirements_.shift_count(); }

    void add(std::size_t entry, double change) {
        if (capacity_[entry] == Plan::held) return;
        const auto most = static_cast<double>(most_servers(problem_, pool_of(entry)));
        capacity_[entry] = static_cast<std::int64_t>(
            std::clamp(std::ceil(static_cast<double>(capacity_[entry]) + change), 0.0, most));
    }

    /// The secant method on each entry's advised change, all entries at once.
    void aim() {
        Capacity previous = capacity_;
        for (int round = 0; round < planning::most_aims && !trials_.has(capacity_); ++round) {
            const Trial &now = trials_[capacity_], &before = trials_[previous];
            const Capacity earlier = std::exchange(previous, capacity_);
            for (std::size_t entry = 0; entry < capacity_.size(); ++entry) {
                const auto moved = static_cast<double>(capacity_[entry] - earlier[entry]);
                const double gain = moved / (before.change[entry] - now.change[entry]);
                add(entry, now.change[entry] * (gain > 0 ? std::clamp(gain, planning::least_gain,
                                                                      planning::most_gain)
                                                         : 1));
            }
        }
    }

    void settle(std::vector<bool> is_tight = {}) {
        const Capacity probed = capacity_;
        raise_until_met();
        if (capacity_ != probed || is_tight.empty()) is_tight.assign(capacity_.size(), false);
        for (bool dropped = true; dropped;) {
            dropped = false;

            for (std::size_t entry = 0; entry < capacity_.size(); ++entry)
                if (capacity_[entry] > 0 && !is_tight[entry]) dropped |= drop_spare_servers(entry);
        }
    }

    /// Tries a server less in many shifts at once, since a trial with a line is dear. What one does
    /// to another must pass through those between them, and would show there. Returns the shifts
    /// that plainly need all that is left, as long as no other gains a server.
    std::vector<bool> probe_shifts(Rigour rigour) {
        const std::size_t shifts = requirements_.shift_count(),
                          first = requirements_.planned[0] * shifts;
        std::vector<bool> is_tight(capacity_.size()), is_open(shifts, true);
        if (!problem_.can_wait() || requirements_.planned.size() > 1 ||
            shifts < 2 * planning::probe_spacing || reach_below(first) > 1)
            return is_tight;
        raise_until_met();
        for (std::vector<double> before = trials_[capacity_].excess;;) {
            std::vector<std::size_t> probed;
            Capacity fewer = capacity_;
            for (std::size_t shift = 0; shift < shifts; ++shift)
                if (is_open[shift] && fewer[first + shift] > 0 &&
                    (probed.empty() ||
                     std::min(shift - probed.back(), probed[0] + shifts - shift) >=
                         planning::probe_spacing))
                    probed.push_back(shift), --fewer[first + shift];
            if (probed.empty()) return is_tight;
            const bool is_draft = rigour == Rigour::draft;
            const std::vector<double>& after =
                (is_draft ? trials_[fewer] : trials_.checked(fewer)).excess;
            const std::size_t targets = requirements_.targets.size();
            for (const std::size_t shift : probed) {
                const std::size_t near[] = {(shift + shifts - 1) % shifts * targets,
                                            shift * targets, (shift + 1) % shifts * targets};
                for (std::size_t target = 0; target < targets; ++target) {
                    const Bound& bound = requirements_.targets[target];
                    const double doubt =
                        (is_draft ? planning::close_call : 0) * requirements_.tolerance /
                        (bound.figure == Bound::Figure::wait ? planning::wait_miss_weight
                                                             : bound.limit);
                    const double earlier = before[near[0] + target],
                                 change = earlier > std::log(planning::negligible_loss)
                                              ? std::abs(after[near[0] + target] - earlier)
                                              : infinity;
                    if (after[near[1] + target] > doubt + change) is_tight[first + shift] = true;
                    for (const std::size_t each : near)
                        is_open[shift] = is_open[shift] && after[each + target] < -doubt;
                }
                if (!is_open[shift]) continue;
                --capacity_[first + shift];
                for (const std::size_t each : near)
                    std::copy_n(&after[each], targets, &before[each]);
            }
        }
    }

    /// Trades that save nothing are kept only if a saving follows.
    void trade() {
        const std::size_t most_trials =
            trials_.count() + planning::trade_drafts +
            planning::trade_drafts_per_pool * requirements_.planned.size();
        Capacity cheapest = capacity_;
        for (int idle = 0; idle < planning::most_idle_rounds && trials_.count() < most_trials;
             ++idle) {
            if (!trade_servers(problem_, requirements_, trials_, capacity_)) break;
            settle();
            if (requirements_.cost(capacity_) < requirements_.cost(cheapest) * (1 - cost_rounding))
                cheapest = capacity_, idle = -1;
        }
        capacity_ = cheapest;
    }

    void raise_until_met() {
        for (int round = 0; !trials_[capacity_].meets_target(); ++round) {
            const Trial& trial = trials_[capacity_];
            // A stream whose pools are all held can be helped only through the others.
            const bool is_advised = *std::max_element(trial.change.begin(), trial.change.end()) > 0;
            if (!is_advised) feasibility_.refuse_if_hopeless(trial);
            const Capacity before = capacity_;
            const double least = std::floor(std::pow(planning::raise_growth, round));
            for (std::size_t entry = 0; entry < capacity_.size(); ++entry)
                if (trial.change[entry] > 0 || !is_advised)
                    add(entry, std::max(trial.change[entry], least));
            if (capacity_ == before)
                throw LimitExceeded("the target needs more servers than the limit for a pool");
            if (round == planning::most_raises)
                throw ConvergenceError("no number of servers was found to meet target");
        }
    }

    /// How far below its servers an entry may meet the targets again. When needs differ, shutting
    /// out a large visit can help the small ones, and the average rates show whether it does here.
    std::int64_t reach_below(std::size_t entry) const {
        const std::size_t pool = pool_of(entry);
        const auto sizes = problem_.sizes(pool);
        const std::int64_t servers = capacity_[entry],
                           largest = *std::max_element(sizes.begin(), sizes.end());
        if (sizes.size() == 1 || largest == 1) return 1;
        auto above = average_blocking(problem_, pool, routed_, servers);
        for (std::int64_t count = 1; count <= std::min(largest, servers); ++count) {
            auto below = average_blocking(problem_, pool, routed_, servers - count);
            if (!std::equal(above.begin(), above.end(), below.begin(), std::less_equal<>()))
                return largest;
            above = std::move(below);
        }
        return 1;
    }

    bool drop_spare_servers(std::size_t entry) {
        const auto try_dropping = [&](std::int64_t count) {
            Capacity fewer = capacity_;
            if ((fewer[entry] -= count) < 0 || !trials_[fewer].meets_target()) return false;
            capacity_ = std::move(fewer);
            return true;
        };
        const std::int64_t before = capacity_[entry];
        for (std::int64_t count = 1, reach = 1; count <= reach; ++count) {
            if (!try_dropping(count)) {
                if (count == 1) reach = reach_below(entry);
                continue;
            }
            for (std::int64_t stride = 1; try_dropping(stride);) stride *= 2;
            count = 0;
        }
        return capacity_[entry] < before;
    }

    const Problem& problem_;
    const Requirements& requirements_;
    const Feasibility feasibility_;
    Trials trials_;
    const std::vector<double> routed_;
    Capacity capacity_;
};

}  // namespace

Plan search_capacity(const Evaluator& evaluator, Pacer& pacer) {
    return Search(evaluator, pacer).run();
}

}  // namespace lossq::detail
