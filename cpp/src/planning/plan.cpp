#include <lossq/plan.hpp>
#include <utility>

#include "planning/advice.hpp"
#include "planning/search.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace lossq {

using namespace detail;

Measure measure_from_name(const std::string& name) {
    if (name == "overall") return Measure::overall;
    if (name == "peak") return Measure::peak;
    throw InvalidArgument("measure must be 'overall' or 'peak', got '" + name + "'");
}

Plan plan_capacity(const Model& model, const PlanRequest& request) {
    Pacer pacer(request.progress);
    return search_capacity(Evaluator(model, request, pacer), pacer);
}

Plan assess_capacity(const Model& model, const PlanRequest& request,
                     const std::vector<std::int64_t>& servers) {
    Pacer pacer(request.progress);
    const Evaluator evaluator(model, request, pacer);
    return evaluator.plan(servers, evaluator.run(evaluator.schedules(servers), pacer));
}

std::vector<Plan> assess_choices(const Model& model, const PlanRequest& request,
                                 const std::vector<std::vector<Servers>>& choices, bool drafts) {
    Pacer pacer(request.progress);
    const Evaluator evaluator(model, request, pacer);
    std::vector<Record> records(choices.size());
    const auto run_one = [&](std::size_t index, std::size_t, const Progress& poll) {
        Pacer own(poll);
        records[index] =
            drafts ? evaluator.draft(choices[index], own) : evaluator.run(choices[index], own);
    };
    run_parallel(choices.size(), worker_count({}, choices.size()), run_one, request.progress);
    std::vector<Plan> plans;
    for (std::size_t i = 0; i < choices.size(); ++i)
        plans.push_back(evaluator.plan(choices[i], std::move(records[i])));
    return plans;
}

std::vector<std::int64_t> stationary_advice(const Model& model, const PlanRequest& request) {
    Pacer pacer(request.progress);
    const Evaluator evaluator(model, request, pacer);
    return advise_from_averages(evaluator.problem(), evaluator.requirements(), pacer);
}

}  // namespace lossq
