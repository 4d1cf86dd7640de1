#include "simulation/stay_sampler.hpp"

#include <algorithm>
#include <stdexcept>

namespace lossq::detail {
namespace {

/// Where a survival function falls to `tail`.
double invert(const Panels& survival, double tail) {
    const std::vector<Panel>& panels = survival.all();
    const auto after = std::partition_point(
        panels.begin(), panels.end(), [tail](const Panel& p) { return p.coefficient[0] > tail; });
    if (after == panels.begin()) return 0;
    const Panel& panel = *(after - 1);
    double low = panel.begin, high = panel.end(), x = (low + high) / 2;
    if (panel(high) >= tail) return high;  // an atom
    for (int iteration = 0; iteration < 60; ++iteration) {
        const double excess = panel(x) - tail, next = x - excess / panel.slope(x);
        (excess > 0 ? low : high) = x;
        if (std::abs(next - x) < 1e-6 * panel.width) return std::clamp(next, low, high);
        x = next > low && next < high ? next : (low + high) / 2;
    }
    return x;
}

double draw_from(const GammaLaw& law, Random& random) {
    return law.scale * random.gamma(law.shape);
}
double draw_from(const LogNormalLaw& law, Random& random) {
    return std::exp(law.log_mean + law.log_sd * random.normal());
}
double draw_from(const WeibullLaw& law, Random& random) {
    return law.scale * std::pow(random.exponential(), 1 / law.shape);
}
double draw_from(const PhaseTypeLaw&, Random&) {
    throw std::logic_error("a phase-type stay is drawn from its table");
}
double draw_from(const TabulatedLaw& law, Random& random) { return invert(*law, random.uniform()); }

double draw(const ContinuousLaw& law, Random& random) {
    return std::visit([&](const auto& kind) { return draw_from(kind, random); }, law);
}

}  // namespace

LawSampler::LawSampler(const StayLaw& law, bool with_remainders) : law_(law), parts_(law.parts) {
    for (StayLaw::Part& part : parts_)
        if (std::holds_alternative<PhaseTypeLaw>(part.law))
            part.law = std::make_shared<const Panels>(
                StayLaw{"", law_.mean, 0, {{1, part.law}}, {}}.continuous_panels());
    if (!with_remainders) return;
    survival_ = with_atoms(law_.continuous_panels(), law_.atoms);
    double area = 0;
    for (const Panel& panel : survival_.all())
        area_to_end_of_panel_.push_back(area += panel.width * std::max(0.0, panel.coefficient[0]));
}

double LawSampler::whole(Random& random) const {
    if (parts_.size() == 1 && law_.atoms.empty()) return draw(parts_[0].law, random);
    double left = random.uniform();
    for (const StayLaw::Part& part : parts_) {
        if (left < part.weight) return draw(part.law, random);
        left -= part.weight;
    }
    return law_.atoms.empty() ? draw(parts_.back().law, random) : law_.atoms.with_tail(left);
}

/// The density is proportional to the survival: rejection under a staircase that covers it.
double LawSampler::equilibrium(Random& random) const {
    const std::vector<double>& area = area_to_end_of_panel_;
    while (true) {
        const auto found =
            std::lower_bound(area.begin(), area.end() - 1, random.uniform() * area.back());
        const Panel& panel = survival_.all()[static_cast<std::size_t>(found - area.begin())];
        const double x = panel.begin + random.uniform() * panel.width;
        if (random.uniform() * panel.coefficient[0] <= panel(x)) return x;
    }
}

double LawSampler::after(double elapsed, double tail) const {
    if (tail > 1e-6) return std::max(0.0, invert(survival_, tail) - elapsed);
    // This far out the table has too few digits.
    double low = 0, high = law_.mean;
    while (law_.survival(elapsed + high) > tail) low = high, high *= 2;
    for (int iteration = 0; iteration < 45; ++iteration)
        (law_.survival(elapsed + (low + high) / 2) > tail ? low : high) = (low + high) / 2;
    return high;
}

StaySampler::StaySampler(const Problem::Stream& stream)
    : part_index_(stream.stay->part_index.get()), elapsed_(stream.initial.elapsed) {
    for (const auto& part : stream.stay->by_arrival) laws_.emplace_back(*part, !elapsed_.empty());
    if (!part_index_ || (stream.initial.count > 0 && elapsed_.empty()))
        laws_.emplace_back(*stream.stay, stream.initial.count > 0);
    for (const double elapsed : elapsed_)
        survival_at_elapsed_.push_back(stream.stay->admitted_at(-elapsed).survival(elapsed));
}

double StaySampler::remaining(std::size_t customer, Random& random) const {
    constexpr double least = 1e-300;  // all are there at time zero, however little is left
    if (elapsed_.empty()) return std::max(least, laws_.back().equilibrium(random));
    const double elapsed = elapsed_[customer];
    const double tail = random.uniform() * survival_at_elapsed_[customer];
    return std::max(least, admitted_at(-elapsed).after(elapsed, tail));
}

}  // namespace lossq::detail
