#include "planning/trials.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "planning/advice.hpp"
#include "planning/tuning.hpp"
#include "support/limits.hpp"

namespace lossq::detail {
namespace {

/// With too few servers, those who are refused can pile up in retrials or in line, and no
/// cycle is reached.
bool may_have_no_cycle(const Problem& problem) {
    return problem.span.periodic && std::any_of(problem.streams.begin(), problem.streams.end(),
                                                [](const Problem::Stream& stream) {
                                                    return !stream.overflow.empty() ||
                                                           stream.can_wait();
                                                });
}

}  // namespace

double Trial::worst_excess() const { return *std::max_element(excess.begin(), excess.end()); }

const Trial& Trials::operator[](const Capacity& capacity) {
    auto known = trials_.find(capacity);
    if (known == trials_.end())
        known = trials_
                    .emplace(capacity, run(capacity, evaluator_.simulates() ? Rigour::checked
                                                                            : Rigour::draft))
                    .first;
    Trial& trial = known->second;
    const bool clearly_misses =
        trial.shortfall > planning::close_call * evaluator_.requirements().tolerance;
    if (vouches_ && trial.rigour == Rigour::draft && !clearly_misses)
        trial = run(capacity, Rigour::checked);
    return trial;
}

const Trial& Trials::checked(const Capacity& capacity) {
    const auto known = trials_.find(capacity);
    if (known != trials_.end() && known->second.rigour == Rigour::checked) return known->second;
    return trials_.insert_or_assign(capacity, run(capacity, Rigour::checked)).first->second;
}

Trial Trials::run(const Capacity& capacity, Rigour rigour) {
    // The length of a search is unknown, so the bar only nears its end.
    const auto done = [&](double runs) {
        return 1 - std::exp(-runs / (2 + static_cast<double>(capacity.size())));
    };
    pacer_.begin_part(done(runs_), done(runs_ + 1));
    ++runs_;
    Record record;
    try {
        record = evaluator_.run(evaluator_.schedules(capacity), pacer_, rigour);
    } catch (const ConvergenceError&) {
        if (!may_have_no_cycle(evaluator_.problem()) ||
            ++unsolved_in_a_row_ > planning::most_unsolved)
            throw;
        return unsolved(capacity);
    }
    unsolved_in_a_row_ = 0;

    const Requirements& requirements = evaluator_.requirements();
    const Losses losses = evaluator_.losses(evaluator_.schedules(capacity), record);
    Trial trial{rigour,
                losses.shortfall(),
                {},
                advise_changes(evaluator_.problem(), requirements, record, losses, capacity)};
    for (std::size_t shift = 0; shift < requirements.shift_count(); ++shift)
        for (const Bound& target : requirements.targets)
            trial.excess.push_back(
                std::log(std::clamp(losses.of_target(shift, target) / target.limit,
                                    planning::negligible_loss, limits::largest_magnitude)));
    if (rigour == Rigour::checked && trial.meets_target())
        last_met_ = capacity, last_met_record_ = std::move(record);
    return trial;
}

/// As if everyone were refused.
Trial Trials::unsolved(const Capacity& capacity) {
    const Requirements& requirements = evaluator_.requirements();
    Trial trial{Rigour::checked, 1, {}, {}};
    for (std::size_t shift = 0; shift < requirements.shift_count(); ++shift)
        for (const Bound& target : requirements.targets)
            trial.excess.push_back(-std::log(
                target.figure == Bound::Figure::wait ? planning::negligible_loss : target.limit));
    for (const std::int64_t servers : capacity)
        trial.change.push_back(servers == Plan::held ? 0 : static_cast<double>(servers) / 2 + 1);
    return trial;
}

Plan Trials::plan(const Capacity& capacity) {
    if (capacity == last_met_) return evaluator_.plan(capacity, std::move(last_met_record_));
    return evaluator_.plan(capacity, evaluator_.run(evaluator_.schedules(capacity), pacer_));
}

}  // namespace lossq::detail
