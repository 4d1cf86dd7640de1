#include "exact/lines/wait_recorder.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// The outlook is found to this share of the tolerance. Its cost grows only with the logarithm.
constexpr double outlook_share = 1e-3;
/// A wait is infinite if the chance that it never ends is this many times the outlook's accuracy.
constexpr double telling_chance = 10;

/// Five-point Gauss-Legendre quadrature on 0 to 1, latest first, as the outlook is found.
constexpr std::pair<double, double> gauss_nodes[] = {{0.953089922969332, 0.11846344252809454},
                                                     {0.7692346550528415, 0.23931433524968324},
                                                     {0.5, 0.28444444444444444},
                                                     {0.23076534494715845, 0.23931433524968324},
                                                     {0.046910077030668, 0.11846344252809454}};
/// Its error on exp(-x), from 0 to n, is at most this times the tenth power of n.
constexpr double gauss_error = 4e-13;

}  // namespace

WaitRecorder::WaitRecorder(const Problem& problem, const Lines& lines, double tolerance,
                           Pacer& pacer)
    : problem_(problem),
      accuracy_(std::max(outlook_share * tolerance, 1e-14)),
      ticks_per_piece_(std::pow(tolerance / gauss_error, 0.1)) {
    for (std::size_t k = 0; k < problem.streams.size(); ++k)
        if (problem.streams[k].can_wait())
            outlooks_.try_emplace(k, lines.places[lines.space.line_of(k)],
                                  problem.streams[k].answer_time, accuracy_, pacer);
}

void WaitRecorder::add_fates(double time, std::size_t k, std::initializer_list<Weighted> joinings,
                             Fate& fate) {
    const auto total = [&](const Outlook::Values& values) {
        double sum = 0;
        for (const auto& [weight, joining] : joinings)
            for (const auto& [place, rate] : *joining)
                sum += weight * rate * values.of_place[place];
        return sum;
    };
    const Problem::Stream& stream = problem_.streams[k];
    Outlook& outlook = outlooks_.at(k);
    const double waited = total(outlook.wait(time)), abandoned = impatience(stream) * waited;
    const Outlook::Values* const never = outlook.endless(time);
    const double endless = never ? total(*never) : 0;
    const Outlook::Values* const late = outlook.late(time);
    fate.waited += waited, fate.abandoned += abandoned, fate.endless += endless;
    fate.late += late ? total(*late) : abandoned + endless;
}

double WaitRecorder::wait_of(const Fate& fate, double arrivals) const {
    return fate.endless > telling_chance * accuracy_ * arrivals ? infinity
                                                                : std::max(0.0, fate.waited);
}

void WaitRecorder::add_step(const Integrator::Step& step, Tally* tallies) {
    const double width = step.end - step.begin;
    for (auto& [k, outlook] : outlooks_) {
        const Integrator::Reading &first = step.first[k], &halfway = step.halfway[k],
                                  &last = step.last[k];
        if (first.delayed + halfway.delayed + last.delayed == 0) continue;
        Fate fate;
        double begin = step.begin;
        for (const double end : outlook.smooth_pieces(step.begin, step.end, ticks_per_piece_)) {
            outlook.forget_before(begin);
            for (const auto& [position, share] : gauss_nodes) {
                // The rates of joining follow a parabola through the step.
                const double time = begin + position * (end - begin),
                             weight = share * (end - begin);
                const double x = (time - step.begin) / width;
                add_fates(time, k,
                          {{weight * (1 - x) * (1 - 2 * x), &first.joining},
                           {weight * 4 * x * (1 - x), &halfway.joining},
                           {weight * x * (2 * x - 1), &last.joining}},
                          fate);
            }
            begin = end;
        }
        tallies[k].abandoned += fate.abandoned, tallies[k].late += fate.late;
        tallies[k].waited +=
            wait_of(fate, width * std::max({first.offered, halfway.offered, last.offered}));
    }
}

void WaitRecorder::add_output(double time, std::size_t k, const Integrator::Joining& joining,
                              Result& result, std::size_t cell) {
    Fate fate;
    outlooks_.at(k).forget_before(time);
    add_fates(time, k, {{1.0, &joining}}, fate);
    result.abandoning[cell] = std::min(fate.abandoned, result.delayed[cell]);
    result.wait[cell] = wait_of(fate, 1);
    result.served_within[cell] = std::clamp(1 - result.blocking[cell] - fate.late, 0.0, 1.0);
}

}  // namespace lossq::detail
