#include "transient/setup.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "transient/tuning.hpp"

namespace lossq::detail {
namespace {

constexpr double effort_per_kernel = 5e4;

/// About the most that any one stream is offered. Those present at the start can leave all at once.
double highest_rate(const Problem& problem) {
    double rate = 0;
    for (const Problem::Stream& stream : problem.streams)
        rate +=
            stream.initial.count > 0 && problem.has_routing ? infinity : stream.arrivals->maximum();
    const std::vector<double>& factors = problem.demand.factors();
    return rate * std::max(1.0, *std::max_element(factors.begin(), factors.end()));
}

}  // namespace

Setup::Setup(const Problem& problem, ClosureFactory closures, double tolerance, Pacer& pacer)
    : closures_(std::move(closures)) {
    if (!has_memory()) return;
    const double rate = highest_rate(problem);
    std::map<std::pair<const StayLaw*, double>, std::shared_ptr<const StayKernel>> built;
    const auto kernel_of = [&](const StayLaw& law, double period) {
        auto& kernel = built[{&law, period}];
        if (!kernel) kernel = std::make_shared<const StayKernel>(law, period, rate, tolerance);
        has_echoes_ |= !kernel->echoes.empty();
        pacer.pulse(effort_per_kernel);
        return kernel;
    };
    for (const Problem::Stream& stream : problem.streams) {
        const StayLaw& law = *stream.stay;
        StreamStays& stays = stays_.emplace_back();
        // Folding finds how many are present from their admissions, and would not keep a number.
        const double period =
            problem.span.periodic && !stream.fixed_population ? problem.span.length : 0;
        stays.fixed_population = stream.fixed_population;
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
    for (std::size_t k = 0; problem.span.periodic && k < stays_.size(); ++k)
        if (stays_[k].fixed_population != problem.streams[k].fixed_population) return false;
    return true;
}

}  // namespace lossq::detail
