#include "planning/feasibility.hpp"

#include <algorithm>

#include "model/stream_checks.hpp"
#include "support/checks.hpp"

namespace lossq::detail {

Feasibility::Feasibility(const Evaluator& evaluator, Pacer& pacer)
    : problem_(evaluator.problem()), requirements_(evaluator.requirements()) {
    std::vector<Servers> servers = evaluator.schedules(requirements_.level_capacity(0));
    for (std::size_t pool = 0; pool < servers.size(); ++pool) {
        if (requirements_.is_planned(pool))
            servers[pool] = Servers::unlimited();
        else if (!servers[pool].is_unlimited() && !problem_.pools[pool].streams.empty())
            held_.push_back(pool);
    }
    if (held_.empty()) return;
    pacer.begin_part(0, 0);
    at_best_ = evaluator.losses(servers, evaluator.run(servers, pacer));
    const auto is_planned = [&](const Need& need) { return requirements_.is_planned(need.pool); };
    for (const Bound& target : requirements_.targets) {
        if (target.figure == Bound::Figure::utilisation) continue;
        const std::vector<Need>& needs = problem_.streams[target.index.value_or(0)].needs;
        if (target.index && std::none_of(needs.begin(), needs.end(), is_planned)) continue;
        for (std::size_t shift = 0; shift < requirements_.shift_count(); ++shift)
            check_target(shift, target);
    }
}

void Feasibility::refuse_if_hopeless(const Trial& trial) const {
    const std::size_t targets = requirements_.targets.size();
    for (std::size_t i = 0; at_best_ && i < trial.excess.size(); ++i)
        if (trial.excess[i] > 0) check_target(i / targets, requirements_.targets[i % targets]);
}

void Feasibility::check_target(std::size_t shift, const Bound& target) const {
    const double loss = at_best_->of_target(shift, target);
    if (loss <= target.limit) return;
    std::string pools;
    for (const std::size_t pool : held_)
        pools += (pools.empty() ? "" : ", ") + label("pool", problem_.pools[pool].name, pool);
    throw InvalidArgument(
        std::string(target.figure == Bound::Figure::late   ? "the service level"
                    : target.figure == Bound::Figure::wait ? "the mean wait"
                                                           : "the target") +
        " of " + target.text(target.limit) + " on " +
        (target.index ? label("stream", problem_.streams[*target.index].name, *target.index)
                      : "turned_away") +
        " cannot be met with " + pools +
        " held fixed: even with unlimited servers elsewhere it is " + target.text(loss) +
        (requirements_.shifts.empty() ? ""
                                      : " in the shift from " + text(requirements_.shifts[shift])));
}

}  // namespace lossq::detail
