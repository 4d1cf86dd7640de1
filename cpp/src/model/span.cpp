// How finely a run is shown, so that no swing of its model falls between two outputs.
#include <algorithm>
#include <cmath>
#include <lossq/span.hpp>

#include "model/access.hpp"
#include "model/periods.hpp"
#include "model/problem.hpp"
#include "support/checks.hpp"
#include "support/numbers.hpp"

namespace lossq {
namespace {

using namespace detail;

/// In any run. More gives smoother curves, and larger files.
constexpr double least_steps = 480;
/// A daily cycle by the hour. A stated step that gives a run fewer than this does not suit it.
constexpr double steps_per_cycle = 24;
/// In a curve over all its columns. More follows longer runs, at a cost in memory.
constexpr double most_default_values = 1e6;
constexpr double step_rounding = 1e-9;

double most_steps(const Model& model) {
    return std::floor(most_default_values / static_cast<double>(model.columns()));
}

/// A share of the period, or the median spacing of a table.
double step_for_table(const Curve& curve) {
    const double step = curve.period() > 0 ? curve.period() / steps_per_cycle : infinity;
    const std::vector<Curve::Piece>& pieces = curve.pieces();
    if (pieces.size() < 3) return step;
    std::vector<double> gaps;
    for (std::size_t i = 1; i < pieces.size(); ++i)
        gaps.push_back(pieces[i].begin - pieces[i - 1].begin);
    std::sort(gaps.begin(), gaps.end());
    return std::min(step, (gaps[(gaps.size() - 1) / 2] + gaps[gaps.size() / 2]) / 2);
}

/// A function has no stated period, but it turns twice in each of its cycles.
double step_for_function(const Curve& samples) {
    const std::vector<Curve::Piece>& pieces = samples.pieces();
    double turns = 0, last_rise = 0;
    for (std::size_t i = 1; i < pieces.size(); ++i) {
        const double rise = pieces[i].first_value - pieces[i - 1].first_value;
        if (rise == 0) continue;
        if (last_rise != 0 && (rise > 0) != (last_rise > 0)) ++turns;
        last_rise = rise;
    }
    return turns > 0 ? 2 * pieces.back().begin / turns / steps_per_cycle : infinity;
}

double needed_step(const Model& model, double length, const std::vector<bool>& was_function) {
    check_duration("length", length);
    double step = infinity;
    for (const Pool& pool : model.pools())
        step = std::min(step, step_for_table(*Access::curve(pool.servers)));
    for (std::size_t k = 0; k < model.columns(); ++k) {
        const Stream& stream = model.streams()[k];
        if (const auto& parts = Access::law(stream.service)->part_index)
            step = std::min(step, step_for_table(*parts));
        if (const auto& rate = Access::curve(stream.arrivals)) {
            const bool is_sampled = k < was_function.size() && was_function[k];
            step = std::min(step, is_sampled ? step_for_function(*rate) : step_for_table(*rate));
        } else {
            Pacer pacer({});
            const Span span{length, length / least_steps};
            step = std::min(
                step, step_for_function(sampled_arrivals(stream, span, rate_accuracy(1), pacer)));
        }
    }
    return step;
}

double dividing_step(const Model& model, double length, double needed) {
    const double steps = std::min(length / needed * (1 - step_rounding), most_steps(model));
    return length / std::max(std::ceil(steps), least_steps);
}

bool step_suits(const Model& model, const SpanSettings& stated, double length) {
    if (!stated.step) return false;
    if (stated.horizon == length || stated.period == length) return true;
    const double steps = length / *stated.step;
    return steps * (1 + step_rounding) >= steps_per_cycle && steps <= most_steps(model);
}

}  // namespace

double default_step(const Model& model, double length, const std::vector<bool>& was_function) {
    return dividing_step(model, length, needed_step(model, length, was_function));
}

double default_batch_step(const std::vector<Model>& models, double horizon) {
    check_duration("horizon", horizon);
    double step = horizon;
    for (std::size_t i = 0; i < models.size(); ++i)
        naming(indexed("models", i),
               [&] { step = std::min(step, default_step(models[i], horizon)); });
    return step;
}

std::optional<double> finer_step(const Model& model, double length, double step,
                                 const std::vector<bool>& was_function) {
    const double needed = needed_step(model, length, was_function);
    const double finer = dividing_step(model, length, needed);
    if (step <= std::max(finer, needed) * (1 + step_rounding)) return {};
    return finer;
}

RunSpan choose_span(const Model& model, const SpanSettings& given, const SpanSettings& stated) {
    std::vector<Servers> own;
    for (const Pool& pool : model.pools()) own.push_back(pool.servers);
    return choose_sweep_span(model, {own}, given, stated);
}

RunSpan choose_sweep_span(const Model& model, const std::vector<std::vector<Servers>>& choices,
                          const SpanSettings& given, const SpanSettings& stated) {
    if (given.horizon && given.period)
        throw InvalidArgument(
            "give horizon, to run from the model's start, or period, for the repeating cycle, "
            "not both");
    const auto cycle = [&] {
        Periods periods(model);
        for (const std::vector<Servers>& choice : choices) {
            check_same_length("servers", choice.size(), "pools", model.pools().size());
            for (std::size_t pool = 0; pool < choice.size(); ++pool)
                periods.add_servers(pool, choice[pool]);
        }
        return periods.chosen(stated.period);
    };
    const std::optional<double> horizon =
        given.horizon || given.period ? given.horizon : stated.horizon;
    const double length = horizon ? *horizon : given.period ? *given.period : cycle();
    check_duration(horizon ? "horizon" : "period", length);
    const double step = given.step                          ? *given.step
                        : step_suits(model, stated, length) ? *stated.step
                                                            : default_step(model, length);
    check_duration("step", step);
    return {length, step, !horizon};
}

}  // namespace lossq
