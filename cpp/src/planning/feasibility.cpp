#include "planning/feasibility.hpp"

#include <algorithm>
#include <cstdio>

#include "model/stream_checks.hpp"
#include "support/checks.hpp"

namespace lossq::detail {
namespace {

std::string percentage(double share) {
    char digits[32];
    std::snprintf(digits, sizeof digits, "%.3g%%", 100 * share);
    return digits;
}

}  // namespace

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
    at_best_ = evaluator.losses(evaluator.run(servers, pacer));
    const auto is_planned = [&](const Need& need) { return requirements_.is_planned(need.pool); };
    for (const Target& target : requirements_.targets) {
        const std::vector<Need>& needs = problem_.streams[target.stream.value_or(0)].needs;
        if (target.stream && std::none_of(needs.begin(), needs.end(), is_planned)) continue;
        for (std::size_t shift = 0; shift < requirements_.shift_count(); ++shift)
            check_target(shift, target);
    }
}

void Feasibility::refuse_if_hopeless(const Trial& trial) const {
    const std::size_t targets = requirements_.targets.size();
    for (std::size_t i = 0; at_best_ && i < trial.excess.size(); ++i)
        if (trial.excess[i] > 0) check_target(i / targets, requirements_.targets[i % targets]);
}

void Feasibility::check_target(std::size_t shift, const Target& target) const {
    const double loss = at_best_->of_target(shift, target);
    if (loss <= target.share) return;
    std::string pools;
    for (const std::size_t pool : held_)
        pools += (pools.empty() ? "" : ", ") + label("pool", problem_.pools[pool].name, pool);
    throw InvalidArgument(
        "the target of " + percentage(target.share) + " on " +
        (target.stream ? label("stream", problem_.streams[*target.stream].name, *target.stream)
                       : "turned_away") +
        " cannot be met with " + pools +
        " held fixed: even with unlimited servers elsewhere it is " + percentage(loss) +
        (requirements_.shifts.empty() ? ""
                                      : " in the shift from " + text(requirements_.shifts[shift])));
}

}  // namespace lossq::detail
