#include "transient/history/cohort.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lossq::detail {
namespace {

/// Departures at one instant are spread over this short time before it.
double ramp_width(const StayLaw& law, const Span& span) {
    return std::max(1e-4 * std::min({span.step, span.length, law.mean}), 1e-10 * span.length);
}

/// The times at which each group can leave, pooled where there would be millions.
Atoms sudden_departures(const StayLaw& law, const Atoms& groups) {
    const std::vector<Atom>& stays = law.atoms.all();
    const std::size_t per_group = std::max<std::size_t>(16, 2'000'000 / groups.all().size());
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

Cohort::Cohort(const Problem::Stream& stream, const StayKernel& kernel, const Span& span,
               double tolerance, Pacer& pacer)
    : kernel_(kernel), count_(static_cast<double>(stream.initial.count)) {
    const StayLaw& law = *stream.stay;
    if (stream.initial.elapsed.empty()) {
        implied_rate_ = count_ / law.mean;
        return;
    }
    // Those with equal elapsed times form a group, weighted to make its survival conditional.
    std::vector<Atom> customers;
    for (const double elapsed : stream.initial.elapsed)
        customers.push_back({elapsed, 1 / law.survival(elapsed)});
    const Atoms groups(std::move(customers));
    if (!law.parts.empty()) fit_gradual_departures(law, groups, span, tolerance, pacer);
    if (!law.atoms.empty())
        ramp_sudden_departures(law, groups, span, tolerance * std::sqrt(count_));
}

void Cohort::fit_gradual_departures(const StayLaw& law, const Atoms& groups, const Span& span,
                                    double tolerance, Pacer& pacer) {
    const auto remaining = [&](double time) {
        double sum = 0;
        for (const Atom& group : groups.all())
            sum += group.weight * law.continuous_survival(group.value + time);
        pacer.pulse(50.0 * static_cast<double>(groups.all().size()));
        return sum;
    };
    const double allowed = count_ * std::max(1e-5 * tolerance, 1e-12);
    std::vector<Panel> panels = fit_panels(
                                    batched(remaining), {0, 1.01 * span.length},
                                    [allowed](double) { return allowed; }, ramp_width(law, span))
                                    .all();
    Panel& first = panels.front();
    if (const double at_start = remaining(0); first.coefficient[0] < at_start - allowed) {
        first.coefficient = {at_start, first.coefficient[0] - at_start};
        jumps_.push_back(first.end());
    }
    gradual_ = Panels(std::move(panels));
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
    for (std::size_t i = 0; i < all.size() && time <= span.length; ++i) {
        if (all[i].weight >= negligible && all[i].value - width > time + width)
            descend_to(all[i].value - width);
        gone += all[i].weight;
        const bool last = i + 1 == all.size();
        if (last || (gone >= negligible && all[i + 1].value - all[i].value > width / 100))
            descend_to(std::max(all[i].value, time + width / 100));
    }
    sudden_ = Panels(std::move(panels));
}

Presence Cohort::at(double time, double nudge) const {
    if (count_ == 0) return {0, 0};
    if (implied_rate_ > 0) {
        const auto integrals = kernel_.at(time, nudge);
        return {count_ - implied_rate_ * integrals[1], implied_rate_ * integrals[0]};
    }
    const Presence a = presence_in(gradual_, time, nudge), b = presence_in(sudden_, time, nudge);
    return {a.present + b.present, a.leaving + b.leaving};
}

}  // namespace lossq::detail
