#include "simulation/estimates/probes.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// In each period of a rate or schedule, and in the whole run. Fewer would clip a smooth peak.
constexpr double probes_per_period = 48;
/// A busy model gets more probes, as long as they cost little beside its arrivals.
constexpr double arrivals_per_probe = 24;
constexpr double most_even_probes = 20000;
/// After servers change, routed arrivals are counted over this share of the usual spacing. Less
/// would follow a sharp peak better, and with more noise.
constexpr double share_after_change = 0.125;
/// A gap between probes is halved while it holds this many times its share of a stream's arrivals.
/// Less would follow a surge more closely, and add probes to every busy hour.
constexpr double crowded = 3;
/// Stays with an SCV under this make blocking ring after the start, too sharply for even probes.
/// The first stays get probes of their own: more follow the ringing further, or more closely.
constexpr double regular_scv = 0.25, ringing_stays = 2, probes_per_stay = 16;

/// The moments in the span that `next` steps through, or the last `most` of them.
template <class Next>
std::deque<double> moments_of(const Problem& problem, double most, Next next) {
    std::deque<double> found;
    const double end = problem.end() + time_fuzz(problem.end());
    for (double time = next(problem.span.start); time <= end; time = next(time)) {
        found.push_back(time);
        if (static_cast<double>(found.size()) > most) found.pop_front();
    }
    return found;
}

std::vector<double> even_times(const Problem& problem, double arrivals, double most) {
    const double length = problem.span.length;
    double period = length;
    const auto consider = [&](const Curve& curve) {
        if (curve.period() > 0 && !curve.is_constant()) period = std::min(period, curve.period());
    };
    for (const Problem::Pool& pool : problem.pools) consider(*pool.servers);
    for (const Problem::Stream& stream : problem.streams) {
        consider(*stream.arrivals);
        if (stream.stay->part_index) consider(*stream.stay->part_index);
    }
    const double least = std::round(probes_per_period * length / period);
    const double affordable =
        std::min(most, arrivals / arrivals_per_probe / static_cast<double>(problem.streams.size()));
    const double count = std::min(most, least * std::max(1.0, std::floor(affordable / least)));
    std::vector<double> times;
    for (double i = 0; i < count; ++i) {
        // Probes too few for every period are staggered, lest all fall at one point of it.
        const double stagger = count < least ? std::fmod(i * 0.6180339887498949, 1) : 0;
        times.push_back(problem.span.start + length * (i + stagger) / count);
    }
    times.push_back(problem.end());
    return times;
}

/// Its corners, unless they are the many slight ones of a smooth curve; then only its jumps.
std::deque<double> changes_of(const Problem& problem, const Curve& rate, double few, double most) {
    double seen = 0;
    std::deque<double> corners = moments_of(problem, most, [&](double time) {
        return ++seen > few ? infinity : rate.next_corner(time);
    });
    if (seen <= few) return corners;
    return moments_of(problem, most, [&](double time) { return rate.next_jump(time); });
}

/// Halves the gaps between rising `times` in which a surge falls, appending the new times.
void follow_surges(const Curve& rate, double even, std::vector<double>& times) {
    const auto arrivals = [&](double from, double to) {
        return rate.average(from, to) * (to - from);
    };
    const double most = crowded * arrivals(times.front(), times.back()) / even;
    if (rate.is_constant() || !(most > 0)) return;
    std::vector<std::pair<double, double>> gaps;
    for (std::size_t i = 1; i < times.size(); ++i) gaps.emplace_back(times[i - 1], times[i]);
    while (!gaps.empty()) {
        const auto [from, to] = gaps.back();
        gaps.pop_back();
        if (arrivals(from, to) <= most || to - from <= 100 * time_fuzz(to)) continue;
        times.push_back((from + to) / 2);
        gaps.emplace_back(from, times.back()), gaps.emplace_back(times.back(), to);
    }
}

void follow_ringing(const Problem& problem, const StayLaw& stay, double spacing,
                    std::vector<double>& times) {
    const double gap = stay.mean / probes_per_stay;
    if (problem.span.start > 0 || stay.scv >= regular_scv || gap >= spacing) return;
    for (double i = 1; i <= ringing_stays * probes_per_stay && i * gap < problem.end(); ++i)
        times.push_back(i * gap);
}

}  // namespace

std::vector<Probe> place_probes(const Problem& problem, double arrivals, double most) {
    std::vector<double> times = even_times(problem, arrivals, std::min(most, most_even_probes));
    const auto even = static_cast<double>(times.size());
    const double spacing = problem.span.length / (even - 1);
    const auto tidy = [&] {
        std::sort(times.begin(), times.end());
        const auto is_same = [](double a, double b) { return b - a <= 4 * time_fuzz(b); };
        times.erase(std::unique(times.begin(), times.end(), is_same), times.end());
    };
    for (const Problem::Stream& stream : problem.streams) {
        if (static_cast<double>(times.size()) > even + most) break;
        for (const double time : changes_of(problem, *stream.arrivals, 4 * even, most))
            times.push_back(time);
        follow_ringing(problem, stream.stay->admitted_at(0), spacing, times);
        tidy();
        follow_surges(*stream.arrivals, even, times);
        tidy();
    }
    std::vector<Probe> probes;
    const auto next_change = [&](double time) {
        double next = infinity;
        for (const Problem::Pool& pool : problem.pools)
            next = std::min(next, pool.servers->next_jump(time));
        return next;
    };
    for (const double time : moments_of(problem, most, next_change)) {
        probes.push_back({time - 16 * time_fuzz(time), time, 0});
        times.push_back(time);
        if (problem.has_routing)
            times.push_back(std::min(time + 2 * share_after_change * spacing, problem.end()));
    }
    tidy();
    for (const double time : times) probes.push_back({time + 5 * time_fuzz(time), time, 0});
    std::sort(probes.begin(), probes.end(),
              [](const Probe& a, const Probe& b) { return a.moment < b.moment; });
    probes[0].begin = problem.span.start;
    for (std::size_t i = 1; i < probes.size(); ++i)
        probes[i].begin = (probes[i - 1].moment + probes[i].moment) / 2;
    probes.push_back({infinity, infinity, infinity});
    return probes;
}

}  // namespace lossq::detail
