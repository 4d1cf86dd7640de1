#include "simulation/estimates/summary.hpp"

#include <cmath>
#include <numeric>

#include "simulation/estimates/peaks.hpp"
#include "simulation/estimates/waits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

using E = Experiment;

/// Allowed for in each level's variance. Fewer leave intervals too narrow in short simulations.
constexpr double unseen_refusals = 0.5;

/// With fewer replications than levels, the heaviest levels stand for all.
std::vector<LevelCounts> samples_of(const Experiment& experiment, const SimulationCounts& counts) {
    std::vector<LevelCounts> samples;
    double seen = 0;
    for (std::size_t level = 0; level < experiment.strata.levels().size(); ++level) {
        const Count* const own = &counts[experiment.level_at(level)];
        const auto [factor, weight] = experiment.strata.levels()[level];
        if (const Count size = std::accumulate(own, own + E::folds, Count{0}))
            samples.push_back({own, size, factor, weight}), seen += weight;
    }
    for (LevelCounts& sample : samples) sample.weight /= seen;
    return samples;
}

/// Equation (32). `external` arrivals see the pools as they are; routed ones are counted in the
/// window. All are in `OverflowRates::parts`.
LossMoments flows_at_output(const LevelCounts& sample, const Count* sum, double external,
                            bool is_fed) {
    const auto covariance = [&](E::Field x, E::Field y, E::Field xy) {
        return sample.covariance(sum[x], sum[y], sum[xy]);
    };
    const double full = sample.mean(sum[E::full]);
    LossMoments flows{external, external * full, 0,
                      square(external) * covariance(E::full, E::full, E::full), 0};
    if (!is_fed) return flows;
    flows.offered += sample.mean(sum[E::routed]);
    flows.lost += sample.mean(sum[E::refused]);
    flows.offered_variance = covariance(E::routed, E::routed, E::routed_squared);
    flows.lost_variance += covariance(E::refused, E::refused, E::refused_squared) +
                           2 * external * covariance(E::full, E::refused, E::full_refused);
    flows.covariance = external * covariance(E::full, E::routed, E::full_routed) +
                       covariance(E::routed, E::refused, E::routed_refused);
    // A few routed arrivals that all fare alike show no spread. They get the binomial one.
    const double typical =
        std::min<double>(OverflowRates::parts,
                         share(sample.mean(sum[E::routed_squared]), sample.mean(sum[E::routed])));
    if (sum[E::refused] == 0 || sum[E::refused] == sum[E::routed])
        flows.lost_variance += sample.mean(sum[E::routed]) * typical * full * (1 - full) /
                               static_cast<double>(sample.size);
    return flows;
}

void estimate_output(const Experiment& experiment, const std::vector<LevelCounts>& samples,
                     std::size_t i, std::size_t k, Result& result) {
    const Problem::Stream& stream = experiment.problem.streams[k];
    const double window = experiment.window(i, k).end - experiment.window(i, k).begin;
    const double rate = stream.arrivals->at(experiment.problem.times[i]);
    const std::size_t cell = i * result.columns + k, at = experiment.fields_at(i, k);
    bool is_fed = false;
    for (const LevelCounts& sample : samples)
        is_fed |= stream.is_fed() && sample.counts[at + E::routed];
    LossMoments flows;
    double present_variance = 0;
    WaitsAtOutput waits(experiment, i, k);
    for (const LevelCounts& sample : samples) {
        const Count* const sum = sample.counts + at;
        // With no routed arrivals only the levels' proportions count, even where the rate is 0.
        const double external = is_fed ? sample.factor * rate * window * OverflowRates::parts
                                : experiment.has_demand ? sample.factor
                                                        : 1;
        LossMoments own = flows_at_output(sample, sum, external, is_fed);
        // Beside a smooth rate of overflow, counted refusals may be too rare to have shown their
        // spread.
        if (is_fed && experiment.overflow_rates.is_mixed(k) &&
            !experiment.problem.is_never_refused(k))
            own.lost_variance += unseen_refusals * square(sample.mean(OverflowRates::parts));
        flows.add(sample.weight, own);
        if (stream.can_wait()) waits.add(sample, external, is_fed);
        result.arrival_rate[cell] += sample.weight * sample.factor * rate;
        result.present[cell] += sample.weight * sample.mean(sum[E::present]);
        result.departure_rate[cell] += sample.weight * share(sample.mean(sum[E::departed]), window);
        present_variance +=
            square(sample.weight) *
            sample.covariance(sum[E::present], sum[E::present], sum[E::present_squared]);
    }
    if (is_fed) result.arrival_rate[cell] = flows.offered / window / OverflowRates::parts;
    result.blocking[cell] = std::min(1.0, flows.ratio());
    result.blocking_stderr[cell] = std::min(1.0, flows.standard_error());
    result.busy_stderr[cell] = static_cast<double>(stream.size) * root(present_variance);
    if (stream.can_wait()) waits.write(flows.offered, result);
}

LossMoments flows_in_run(const std::vector<LevelCounts>& samples, std::size_t at) {
    LossMoments flows;
    for (const LevelCounts& sample : samples) {
        const Count* const sum = sample.counts + at;
        flows.add(sample.weight,
                  {sample.mean(sum[E::offered]), sample.mean(sum[E::lost]),
                   sample.covariance(sum[E::offered], sum[E::offered], sum[E::offered_squared]),
                   sample.covariance(sum[E::lost], sum[E::lost], sum[E::lost_squared]),
                   sample.covariance(sum[E::offered], sum[E::lost], sum[E::offered_lost])});
    }
    return flows;
}

double mean_of(const std::vector<LevelCounts>& samples, std::size_t at) {
    double mean = 0;
    for (const LevelCounts& sample : samples)
        mean += sample.weight * sample.mean(sample.counts[at]);
    return mean;
}

}  // namespace

Result summarise(const Experiment& experiment, const SimulationCounts& counts,
                 const OccupancyObserver& observer) {
    const Problem& problem = experiment.problem;
    const std::vector<LevelCounts> samples = samples_of(experiment, counts);
    Result result = problem.blank_result();
    result.blocking_stderr = result.busy_stderr = result.blocking;
    std::vector<double> present_time, histogram(experiment.histogram_width);
    for (std::size_t i = 0; i < problem.times.size(); ++i) {
        for (std::size_t k = 0; k < result.columns; ++k)
            estimate_output(experiment, samples, i, k, result);
        for (std::size_t pool = 0; observer && pool < problem.pools.size(); ++pool) {
            for (std::size_t busy = 0; busy < histogram.size(); ++busy)
                histogram[busy] = mean_of(samples, experiment.histogram_at(i, pool) + busy);
            observer({i, pool, 0, histogram.data(), histogram.size()});
        }
    }
    for (std::size_t k = 0; k < result.columns; ++k) {
        const LossMoments flows = flows_in_run(samples, experiment.total_at(k));
        result.offered[k] = flows.offered, result.lost[k] = flows.lost;
        result.lost_share_stderr.push_back(flows.standard_error());
        present_time.push_back(mean_of(samples, experiment.total_at(k) + E::present_time) /
                               E::ticks_per_run * problem.span.length);
    }
    if (problem.has_lines) estimate_wait_totals(experiment, samples, result);
    problem.complete(result, present_time);
    const LossMoments whole_system = flows_in_run(samples, experiment.total_at(result.columns));
    result.turned_away = {whole_system.ratio()};
    result.turned_away_stderr = {whole_system.standard_error()};
    estimate_peaks(experiment, counts, result);
    return result;
}

}  // namespace lossq::detail
