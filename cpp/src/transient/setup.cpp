#include "transient/setup.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "transient/tuning.hpp"

namespace lossq::detail {
namespace {

constexpr double effort_per_kernel = 5e4;

/// About the most that any one stream is offered. Those present at the start can leave all at once.
double highest_rate(const Problem& problem, const Part& part) {
    double rate = 0;
    const bool is_linked = std::any_of(part.streams.begin(), part.streams.end(),
                                       [&](std::size_t k) { return problem.streams[k].is_fed(); });
    for (const std::size_t k : part.streams) {
        const Problem::Stream& stream = problem.streams[k];
        rate += stream.initial.count > 0 && is_linked ? infinity : stream.arrivals->maximum();
        rate += static_cast<double>(stream.initially_waiting) / stream.stay->mean;
    }
    const std::vector<double>& factors = problem.demand.factors();
    return rate * std::max(1.0, *std::max_element(factors.begin(), factors.end()));
}

/// The same mean, with each group of listed stays made a narrow log-normal. A full pool with a line
/// would otherwise pass every ripple through each of them again and again.
StayLaw blurred(const StayLaw& law) {
    const double blur = std::clamp(tuning::blur_per_deviation * std::sqrt(law.scv),
                                   tuning::least_blur, tuning::most_blur);
    StayLaw smooth{law.name, law.mean, law.scv, law.parts, {}};
    const std::vector<Atom>& atoms = law.atoms.all();
    auto atom = atoms.begin();
    if (atom->value == 0) smooth.atoms = Atoms({*atom++});
    while (atom != atoms.end()) {
        double weight = 0, time = 0;
        for (const double end =
                 std::max(atom->value * std::exp(2 * blur), tuning::blurred_together * law.mean);
             atom != atoms.end() && atom->value <= end; ++atom)
            weight += atom->weight, time += atom->weight * atom->value;
        smooth.parts.push_back(
            {weight, LogNormalLaw{std::log(time / weight) - square(blur) / 2, blur}});
    }
    return smooth;
}

}  // namespace

StayKernels::StayKernels(const Problem& problem, const std::vector<Part>& parts, double tolerance)
    : tolerance_(tolerance) {
    for (const Part& part : parts) {
        const double rate = highest_rate(problem, part);
        const auto note = [&](const StayLaw& law) {
            highest_rates_[&law] = std::max(highest_rates_[&law], rate);
        };
        for (const std::size_t k : part.streams) {
            note(*problem.streams[k].stay);
            for (const auto& law : problem.streams[k].stay->by_arrival) note(*law);
        }
    }
}

std::shared_ptr<const StayKernel> StayKernels::of(const StayLaw& law, double period,
                                                  bool recirculates) {
    const bool blurs = recirculates && !law.atoms.empty();
    auto& kernel = built_[{&law, period, blurs}];
    if (kernel) return kernel;
    const auto build = [&](const StayLaw& own) {
        return std::make_shared<const StayKernel>(own, period, highest_rates_.at(&law), tolerance_);
    };
    return kernel = blurs ? build(blurred(law)) : build(law);
}

Setup::Setup(const Problem& problem, ClosureFactory closures, StayKernels& kernels,
             double tolerance, Pacer& pacer)
    : closures_(std::move(closures)) {
    if (!has_memory()) return;
    for (const Problem::Stream& stream : problem.streams) {
        const auto kernel_of = [&](const StayLaw& law, double period) {
            const auto kernel = kernels.of(law, period, stream.can_wait());
            has_echoes_ |= !kernel->echoes.empty();
            pacer.pulse(effort_per_kernel);
            return kernel;
        };
        const StayLaw& law = *stream.stay;
        StreamStays& stays = stays_.emplace_back();
        // Folding finds how many are present from their admissions, and would not keep a number.
        const double period =
            problem.span.periodic && !stream.fixed_population ? problem.span.length : 0;
        stays.fixed_population = stream.fixed_population;
        stays.initially_waiting = stream.initially_waiting;
        double going_on = 0;
        for (const Link& link : stream.destinations) going_on += link.probability;
        stays.may_circle = !stream.sources.empty() && going_on > tuning::circling_share;
        stays.part_index = law.part_index;
        for (const auto& part : law.by_arrival) stays.kernels.push_back(kernel_of(*part, period));
        if (stays.kernels.empty()) stays.kernels.push_back(kernel_of(law, period));
        if (!stream.initial.elapsed.empty())
            stays.cohort = Cohort(stream, problem.span, tolerance, pacer);
        else if (stream.initial.count > 0)
            stays.cohort =
                Cohort(static_cast<double>(stream.initial.count), law.mean, kernel_of(law, period));
    }
}

bool Setup::fits(const Problem& problem) const {
    for (std::size_t k = 0; k < stays_.size(); ++k) {
        const Problem::Stream& stream = problem.streams[k];
        if (stays_[k].initially_waiting != stream.initially_waiting ||
            (problem.span.periodic && stays_[k].fixed_population != stream.fixed_population))
            return false;
    }
    return true;
}

}  // namespace lossq::detail
