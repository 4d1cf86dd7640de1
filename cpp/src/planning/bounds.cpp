#include "planning/bounds.hpp"

#include <algorithm>
#include <cstdio>

#include "support/checks.hpp"

namespace lossq::detail {
namespace {

/// The one that holds for each stream, or null. One that names no stream holds for all who may
/// wait, or without a line for all who need a server.
template <class Term>
std::vector<const Term*> by_stream(const Model& model, const std::vector<Term>& terms,
                                   const std::string& name) {
    std::vector<const Term*> found(model.columns() + 1);
    for (const Term& term : terms) {
        if (term.stream && *term.stream >= model.columns())
            refuse("the stream of a " + name, static_cast<double>(*term.stream),
                   "less than " + std::to_string(model.columns()));
        const Term*& own = found[term.stream.value_or(model.columns())];
        if (own)
            throw InvalidArgument("give one " + name + " for each stream, got two for the same");
        own = &term;
    }
    const Term* const general = found.back();
    found.pop_back();
    const bool has_lines = model.has_lines();
    for (std::size_t k = 0; k < found.size(); ++k)
        if (const Stream& stream = model.streams()[k];
            !found[k] && (has_lines ? stream.waiting.has_value() : !stream.needs.empty()))
            found[k] = general;
    return found;
}

}  // namespace

std::string Bound::text(double value) const {
    char digits[32];
    std::snprintf(
        digits, sizeof digits, figure == Figure::wait ? "%.3g" : "%.3g%%",
        figure == Figure::wait ? value : 100 * (figure == Figure::late ? 1 - value : value));
    return digits;
}

std::vector<Bound> wait_bounds(const Model& model, const PlanRequest& request) {
    if (!request.mean_waits.empty() && !model.has_lines())
        throw InvalidArgument(
            "mean_wait needs a line, but nobody waits in this model; give it waiting");
    const auto levels = by_stream(model, request.service_levels, "service_level");
    const auto waits = by_stream(model, request.mean_waits, "mean_wait");
    std::vector<Bound> bounds;
    for (std::size_t k = 0; k < model.columns(); ++k) {
        if (levels[k]) bounds.push_back({Bound::Figure::late, k, 1 - levels[k]->share});
        if (waits[k]) bounds.push_back({Bound::Figure::wait, k, waits[k]->wait});
    }
    return bounds;
}

}  // namespace lossq::detail

std::vector<double> lossq::plan_answer_times(const Model& model, const PlanRequest& request) {
    const auto levels = detail::by_stream(model, request.service_levels, "service_level");
    std::vector<double> times;
    for (std::size_t k = 0; k < model.columns(); ++k)
        times.push_back(levels[k] ? levels[k]->within : model.streams()[k].answer_time);
    return times;
}
