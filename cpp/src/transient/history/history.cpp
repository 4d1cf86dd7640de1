#include "transient/history/history.hpp"

#include <algorithm>

#include "transient/tuning.hpp"

namespace lossq::detail {
namespace {

/// What a step's cell of admissions gains from a unit of rate at its end.
Parabola unit_cell(const StepFormula& formula) {
    return Parabola::through(0, 1, formula.average[0]);
}

}  // namespace

void History::Part::append(double until, const Parabola& cell, double throughput) {
    if (until <= end()) return;
    if (smooth) smooth->append(until, cell, throughput);
    each_atoms([&](AtomHistory& atoms) { atoms.append(until, cell); });
}

History::History(const StreamStays& stays, double time_scale, double start, double accuracy)
    : stays_(stays), accuracy_(accuracy) {
    for (const auto& kernel : stays.kernels) {
        Part& part = parts_.emplace_back(Part{kernel.get(), {}, {}, {}});
        if (kernel->smooth)
            part.smooth.emplace(*kernel->smooth, time_scale, start,
                                tuning::smooth_merge_accuracies * accuracy);
        if (kernel->heavy) part.heavy.emplace(*kernel->heavy, start);
        if (kernel->light) part.light.emplace(*kernel->light, start);
        has_light_ |= kernel->light.has_value();
        keeps_bursts_ |= kernel->heavy || kernel->light || kernel->smooth->keeps_bursts();
    }
}

void History::start_stationary(double time, double rate, double period) {
    for (double from = time - period; from < time;) {
        // The schedule repeats, and is asked about the cycle to come.
        const double to = std::min(time, stays_.next_change(from + period) - period);
        Part& part = parts_[stays_.part_at(from + period)];
        part.append(from, {}, rate);
        part.append(to, {rate, 0, 0}, rate);
        residents_ += part.kernel->whole_cycles * rate * (to - from);
        from = std::max(to, from + time_fuzz(period));
    }
}

Presence History::of_rest(double time, double nudge) {
    Presence sum = stays_.cohort.at(rewound_ + time, nudge);
    sum.present += residents_;
    for (Part& part : parts_) {
        if (part.smooth) sum += part.smooth->at(time, nudge);
        if (part.heavy) sum += part.heavy->at(time, nudge);
    }
    return sum;
}

Presence History::of_light(double time, double nudge) {
    Presence sum;
    for (Part& part : parts_)
        if (part.light) sum += part.light->at(time, nudge);
    return sum;
}

Presence History::restart(double time, double nudge, double throughput) {
    // A merge moves the count a little, which only here is not mistaken for departures.
    const double allowed = accuracy_ * throughput;
    Part& ended = parts_[current_];
    if (ended.light) ended.light->merge_newest(tuning::light_merge_accuracies * allowed);
    if (ended.heavy) ended.heavy->merge_newest(tuning::smooth_merge_accuracies * allowed);
    current_ = stays_.part_at(time);
    parts_[current_].append(time, {}, throughput);
    Presence sum = of_light(time, nudge);
    light_present_ = NodeValues(sum.present), light_admitted_ = NodeValues();
    return sum += of_rest(time, nudge);
}

Response History::respond(const StepFormula& formula, const Parabola& known, double nudge,
                          double throughput) {
    Response response = has_light_ ? respond_light(formula, known, nudge, throughput) : Response{};
    response.fixed += of_rest(formula.time, nudge);
    const auto add_newest = [&](const auto& kernel) {
        if (!kernel) return;
        const Integrals integrals = kernel->at(formula.width, nudge);
        response.fixed += known.presence(formula.width, integrals, kernel->lasting());
        response.per_admission +=
            unit_cell(formula).presence(formula.width, integrals, kernel->lasting());
    };
    add_newest(stay().smooth);
    add_newest(stay().heavy);
    return response;
}

// Every jump in admissions comes back through every light atom, so the departure rate is a fine
// staircase, and sampling it would force steps finer still. The count of departures is far
// smoother. The step's own derivative of that count gives a rate that misses nobody.
Response History::respond_light(const StepFormula& formula, const Parabola& known, double nudge,
                                double throughput) {
    Response response{of_light(formula.time, nudge), {}};
    double lasting = 0, outlasting = 0;
    if (const auto& atoms = stay().light) {
        const Integrals integrals = atoms->at(formula.width, nudge);
        lasting = atoms->lasting(), outlasting = integrals[0] / lasting;
        response.fixed += known.presence(formula.width, integrals, lasting);
        response.per_admission = unit_cell(formula).presence(formula.width, integrals, lasting);
    }
    trial_present_ = {response.fixed.present, response.per_admission.present};
    trial_admitted_ = {lasting * known.mean * formula.width,
                       lasting * formula.average[0] * formula.width};

    trial_roughness_ = {};
    if (!counts_departures()) return response;
    double rounding = 0;
    for (const Part& part : parts_) rounding += part.light ? part.light->noise() : 0;
    if (rounding * formula.alpha > tuning::counting_noise * throughput) return response;

    // Stays that outlast the step take the derivative of the admitted count, so that their own
    // admission cancels. Shorter ones take the rate itself, which they pass straight on.
    const double growth = formula.alpha * trial_present_.fixed - light_present_.weigh(formula.past);
    const double entering =
        formula.alpha * trial_admitted_.fixed - light_admitted_.weigh(formula.past);
    const Response sampled = response;
    response.fixed.leaving = outlasting * entering - growth;
    response.per_admission.leaving = formula.alpha * (outlasting * trial_admitted_.per_admission -
                                                      trial_present_.per_admission) +
                                     (1 - outlasting) * lasting;
    trial_roughness_ = {sampled.fixed.leaving - response.fixed.leaving,
                        sampled.per_admission.leaving - response.per_admission.leaving};
    return response;
}

void History::accept(const StepFormula& formula, const Parabola& cell, double last,
                     double throughput) {
    parts_[current_].append(formula.time, cell, throughput);
    implied_residents_ += stay().whole_cycles * cell.mean * formula.width;
    if (!has_light_) return;
    light_present_.push(trial_present_.at(last));
    light_admitted_.shift(-trial_admitted_.at(last));
    light_admitted_.push(0);
}

double History::rewind(double period, bool was_whole) {
    rewound_ += period;
    for (Part& part : parts_) {
        if (part.smooth) part.smooth->shift_clock(-period);
        part.each_atoms([&](AtomHistory& atoms) { atoms.shift_clock(-period); });
    }
    const double gap = was_whole ? implied_residents_ - residents_ : 0;
    // In a full pool, more residents mean fewer admissions, so a full correction can overshoot.
    const bool overshot = gap * resident_gap_ < 0;
    resident_gain_ = std::min(1.0, resident_gain_ * (overshot ? tuning::resident_gain_cut
                                                              : tuning::resident_gain_growth));
    const double admitted = implied_residents_ / std::max(stay().whole_cycles, 1.0);
    residents_ +=
        std::clamp(resident_gain_ * gap, -residents_ / 2, residents_ + std::max(0.0, admitted));
    implied_residents_ = 0;
    return resident_gap_ = gap;
}

double History::noise() const {
    double sum = 0;
    for (const Part& part : parts_) sum += part.smooth ? part.smooth->noise() : 0;
    return sum;
}

double History::cost() const {
    double sum = 0;
    for (const Part& part : parts_) {
        if (part.smooth)
            sum += tuning::effort_per_cell * static_cast<double>(part.smooth->cell_count());
        for (const auto* atoms : {&part.heavy, &part.light})
            if (*atoms)
                sum += tuning::effort_per_atom * static_cast<double>((*atoms)->atom_count());
    }
    return sum;
}

}  // namespace lossq::detail
