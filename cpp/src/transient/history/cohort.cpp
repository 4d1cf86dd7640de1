#include "transient/history/cohort.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lossq::detail {
namespace {

// A ramp's share of the shortest time that matters, and its least share of the run.
constexpr double ramp_share = 1e-4, least_ramp_share = 1e-10;
// Departures closer than this share of a ramp go together.
constexpr double together = 0.01;
// The times of departure kept in all, and at least for each group. More cost memory and sorting.
constexpr std::size_t most_departures = 2'000'000, least_per_group = 16;
// The error of the fitted curve per customer, in tolerances and at least. Its slope is used too.
constexpr double fit_tolerances = 1e-5, finest_cohort_fit = 1e-12;
// The curve reaches past the end, where the last restart looks.
constexpr double overhang = 1.01;
constexpr double effort_per_survival = 50;

/// Departures at one instant are spread over this short time before it.
double ramp_width(const StayLaw& law, const Span& span) {
    return std::max(ramp_share * std::min({span.step, span.length, law.mean}),
                    least_ramp_share * span.length);
}

/// The times at which each group can leave, pooled where there would be millions.
Atoms sudden_departures(const StayLaw& law, const Atoms& groups) {
    const std::vector<Atom>& stays = law.atoms.all();
    const std::size_t per_group = std::max(least_per_group, most_departures / groups.all().size());
    std::vector<Atom> departures;
    for (const Atom& group : groups.all()) {
        auto stay = std::upper_bound(stays.begin(), stays.end(), group.value,
                                     [](double x, const Atom& atom) { return x < atom.value; });
        const auto pool = (stays.end() - stay) / static_cast<std::ptrdiff_t>(per_group) + 1;
        for (; stay != stays.end();) {
            const auto last = stay + std::min(pool, stays.end() - stay) - 1;
            const double weight = stay == last ? stay->weight
                                               : stay->weight + law.atoms.above(stay->value) -
                                                     law.atoms.above(last->value);
            departures.push_back(
                {(stay->value + last->value) / 2 - group.value, weight * group.weight});
            stay = last + 1;
        }
    }
    return Atoms(std::move(departures));
}

Presence presence_in(const Panels& remaining, double time, double nudge) {
    if (time + nudge >= remaining.end()) return {0, 0};
    const Panel& panel = remaining.find(time + nudge);
    return {panel(time), -panel.slope(time)};
}

}  // namespace

Cohort::Cohort(double count, double mean_stay, std::shared_ptr<const StayKernel> kernel)
    : count_(count), implied_rate_(count / mean_stay), kernel_(std::move(kernel)) {
    for (const Atom& echo : kernel_->echoes) jumps_.push_back(echo.value);
}

Cohort::Cohort(const Problem::Stream& stream, const Span& span, double tolerance, Pacer& pacer)
    : count_(static_cast<double>(stream.initial.count)) {
    // Those with equal elapsed times form a group, weighted to make its survival conditional.
    std::vector<std::pair<const StayLaw*, std::vector<Atom>>> by_law;
    for (const double elapsed : stream.initial.elapsed) {
        const StayLaw* const law = &stream.stay->admitted_at(-elapsed);
        auto known = std::find_if(by_law.begin(), by_law.end(),
                                  [law](const auto& each) { return each.first == law; });
        if (known == by_law.end()) known = by_law.insert(known, {law, {}});
        known->second.push_back({elapsed, 1 / law->survival(elapsed)});
    }
    for (auto& [law, customers] : by_law) {
        const Atoms groups(std::move(customers));
        if (!law->parts.empty()) fit_gradual_departures(*law, groups, span, tolerance, pacer);
        if (!law->atoms.empty())
            ramp_sudden_departures(*law, groups, span, tolerance * std::sqrt(count_));
    }
}

void Cohort::fit_gradual_departures(const StayLaw& law, const Atoms& groups, const Span& span,
                                    double tolerance, Pacer& pacer) {
    const auto remaining = [&](double time) {
        double sum = 0;
        for (const Atom& group : groups.all())
            sum += group.weight * law.continuous_survival(group.value + time);
        pacer.pulse(effort_per_survival * static_cast<double>(groups.all().size()));
        return sum;
    };
    const double allowed = count_ * std::max(fit_tolerances * tolerance, finest_cohort_fit);
    std::vector<Panel> panels = fit_panels(
                                    batched(remaining), {0, overhang * span.length},
                                    [allowed](double) { return allowed; }, ramp_width(law, span))
                                    .all();
    Panel& first = panels.front();
    if (const double at_start = remaining(0); first.coefficient[0] < at_start - allowed) {
        first.coefficient = {at_start, first.coefficient[0] - at_start};
        jumps_.push_back(first.end());
    }
    remaining_.emplace_back(std::move(panels));
}

void Cohort::ramp_sudden_departures(const StayLaw& law, const Atoms& groups, const Span& span,
                                    double negligible) {
    const Atoms departures = sudden_departures(law, groups);
    const double width = ramp_width(law, span);
    std::vector<Panel> panels;
    double time = 0, remaining = departures.above(0), gone = 0;
    const auto descend_to = [&](double end) {
        panels.push_back({time, end - time, {remaining, -gone}});
        jumps_.push_back(end);
        time = end, remaining -= gone, gone = 0;
    };
    const std::vector<Atom>& all = departures.all();
    for (std::size_t i = 0; i < all.size() && time <= overhang * span.length; ++i) {
        if (all[i].weight >= negligible && all[i].value - width > time + width)
            descend_to(all[i].value - width);
        gone += all[i].weight;
        const bool last = i + 1 == all.size();
        if (last || (gone >= negligible && all[i + 1].value - all[i].value > together * width))
            descend_to(std::max(all[i].value, time + together * width));
    }
    remaining_.emplace_back(std::move(panels));
}

Presence Cohort::at(double time, double nudge) const {
    if (kernel_) {
        const Integrals integrals = kernel_->at(time, nudge);
        return {count_ - implied_rate_ * integrals[1], implied_rate_ * integrals[0]};
    }
    Presence sum;
    for (const Panels& remaining : remaining_) sum += presence_in(remaining, time, nudge);
    return sum;
}

}  // namespace lossq::detail
