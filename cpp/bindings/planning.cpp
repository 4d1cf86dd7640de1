#include "bindings.hpp"

namespace bindings {
namespace {

using lossq::Plan;
using lossq::PlanRequest;
using py::literals::operator""_a;
using StreamShares = std::vector<std::pair<std::size_t, double>>;

using Index = std::optional<std::size_t>;
using ServiceLevels = std::vector<std::tuple<double, double, Index>>;
using MeanWaits = std::vector<std::pair<double, Index>>;

/// From a `Request`.
PlanRequest to_request(const py::object& given, lossq::Progress progress = {}) {
    using Numbers = std::vector<double>;
    PlanRequest request;
    request.target = field<Numbers>(given, "target");
    request.turned_away = field<Number>(given, "turned_away");
    for (const auto& [stream, share] : field<StreamShares>(given, "stream_targets"))
        request.stream_targets.push_back({stream, share});
    request.step = field<Number>(given, "step").value_or(0);
    request.horizon = field<Number>(given, "horizon");
    request.period = field<Number>(given, "period");
    request.measure = lossq::measure_from_name(field<std::string>(given, "measure"));
    request.tolerance = field<Number>(given, "tolerance");
    request.shifts = field<Numbers>(given, "shifts");
    request.shift_period = field<Number>(given, "shift_period");
    request.cost = field<Numbers>(given, "cost");
    request.fixed = field<std::vector<std::size_t>>(given, "fixed");
    for (const auto& [share, within, stream] : field<ServiceLevels>(given, "service_levels"))
        request.service_levels.push_back({share, within, stream});
    for (const auto& [wait, stream] : field<MeanWaits>(given, "mean_waits"))
        request.mean_waits.push_back({wait, stream});
    request.max_utilisation = field<Number>(given, "max_utilisation");
    request.shrinkage = field<double>(given, "shrinkage");
    request.progress = std::move(progress);
    return request;
}

template <class Value>
py::tuple to_tuple(const std::vector<Value>& values) {
    return py::tuple(py::cast(values));
}

/// The fields of a `Request` that its names and its span decide.
py::dict decided_fields(const PlanRequest& request) {
    StreamShares shares;
    for (const auto& [stream, share] : request.stream_targets) shares.emplace_back(stream, share);
    return py::dict("target"_a = to_tuple(request.target), "turned_away"_a = request.turned_away,
                    "stream_targets"_a = to_tuple(shares), "cost"_a = to_tuple(request.cost),
                    "fixed"_a = to_tuple(request.fixed), "step"_a = request.step,
                    "horizon"_a = request.horizon, "period"_a = request.period);
}

py::dict to_fields(Plan plan) {
    std::vector<std::tuple<double, double, double>> by_shift;
    for (const auto& [offered, unserved, prompt] : plan.by_shift)
        by_shift.emplace_back(offered, unserved, prompt);
    return py::dict("counts"_a = to_tuple(plan.servers), "shifts"_a = to_tuple(plan.shifts),
                    "arrays"_a = to_arrays(std::move(plan.result)),
                    "meets_target"_a = plan.meets_target, "tolerance"_a = plan.tolerance,
                    "cost"_a = plan.cost, "peak_turned_away"_a = plan.peak_turned_away,
                    "staff"_a = to_tuple(plan.staff), "by_shift"_a = to_tuple(by_shift),
                    "simulation"_a = py::make_tuple(plan.replications, Plan::seed, plan.warm_up));
}

py::list to_fields(std::vector<Plan> plans) {
    py::list all;
    for (Plan& plan : plans) all.append(to_fields(std::move(plan)));
    return all;
}

const char* outcome_text(lossq::Verdict::Outcome outcome) {
    switch (outcome) {
        case lossq::Verdict::Outcome::met: return "met";
        case lossq::Verdict::Outcome::within_noise: return "within noise";
        case lossq::Verdict::Outcome::missed: break;
    }
    return "missed";
}

void register_requests(py::module_& module) {
    module.def("complete_request", [](const lossq::Model& model, const lossq::Names& names,
                                      const py::object& given, const SpanTuple& stated,
                                      const py::object& target, const py::object& cost,
                                      const py::tuple& fixed) {
        PlanRequest request = to_request(given);
        lossq::NamedTerms terms;
        if (py::isinstance<py::dict>(target))
            terms.targets = by_name<double>(target);
        else if (py::isinstance<py::tuple>(target))
            request.target = target.cast<std::vector<double>>();
        else
            terms.target = target.cast<double>();
        if (py::isinstance<py::dict>(cost))
            terms.cost = by_name<double>(cost);
        else
            request.cost = to_vector(cost.cast<Array>());
        for (const py::handle name : fixed) terms.fixed.push_back(to_name(name));
        request = lossq::with_terms(request, names, terms);
        return decided_fields(lossq::with_span(
            request, model, {request.horizon, request.period, field<Number>(given, "step")},
            to_settings(stated)));
    });

    module.def("plan_tolerance",
               [](const py::object& given) { return lossq::plan_tolerance(to_request(given)); });

    module.def("plan_answer_times", [](const lossq::Model& model, const py::object& given) {
        return lossq::plan_answer_times(model, to_request(given));
    });

    module.def("plan_targets", [](const lossq::Model& model, const py::object& given) {
        py::dict targets;
        for (const auto& [stream, share] : lossq::plan_targets(model, to_request(given)))
            targets[py::cast(stream)] = share;
        return targets;
    });
}

}  // namespace

void register_planning(py::module_& module) {
    using lossq::Model;

    module.attr("HELD_POOL") = Plan::held;
    register_requests(module);

    module.def("plan", [](const Model& model, const py::object& given, const py::object& progress) {
        const PlanRequest request = to_request(given, to_progress(progress));
        return to_fields(without_gil([&] { return lossq::plan_capacity(model, request); }));
    });

    // With no servers, those that Erlang B advises.
    module.def("assess", [](const Model& model, const py::object& given,
                            const std::optional<std::vector<lossq::Servers>>& servers) {
        const py::object silent = py::none();
        const PlanRequest request = to_request(given, to_progress(silent));
        return to_fields(without_gil([&] {
            if (servers) return lossq::assess_choices(model, request, {*servers})[0];
            return lossq::assess_capacity(model, request, lossq::stationary_advice(model, request));
        }));
    });

    module.def("tradeoff", [](const Model& model, const py::object& given,
                              const std::vector<std::int64_t>& counts) {
        const py::object silent = py::none();
        const PlanRequest request = to_request(given, to_progress(silent));
        // Python has the plan's own row already.
        const Plan plan{counts, model, {}, {}, true, 0};
        lossq::Tradeoff found =
            without_gil([&] { return lossq::plan_tradeoff(model, request, plan); });
        return py::dict("options"_a = to_fields(std::move(found.options)), "rows"_a = found.rows,
                        "chosen"_a = found.chosen, "present"_a = found.present,
                        "erlang"_a = found.erlang);
    });

    // `verify` is given None for the plan itself, and then each correction.
    module.def("judge_plan", [](const Model& model, const py::object& given,
                                const py::object& result, const py::object& verify) {
        const py::object silent = py::none();
        const PlanRequest request = to_request(given, to_progress(silent));
        const Plan plan{{}, model, to_result(result), {}, true, 0};
        const lossq::Verdict verdict = without_gil([&] {
            return lossq::judge_plan(plan, request, [&](const Plan& each) {
                const GilHeld held_gil;
                return to_result(call(verify, &each == &plan ? silent : to_fields(each)));
            });
        });
        return std::pair(outcome_text(verdict.outcome), verdict.plan.has_value());
    });
}

}  // namespace bindings
