#include "simulation/summary.hpp"

#include <cmath>

#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

using Count = std::uint64_t;

class Estimator {
public:
    explicit Estimator(Count replications) : n_(replications) {}

    double replications() const { return static_cast<double>(n_); }
    double mean(Count sum) const { return static_cast<double>(sum) / replications(); }

    /// The covariance of two sample means. Centring in integers undoes any wrap-around of `sum_xy`.
    double covariance(Count sum_x, Count sum_y, Count sum_xy) const {
        if (n_ < 2) return 0;
        const Count x = sum_x / n_, y = sum_y / n_;
        const auto centred = static_cast<std::int64_t>(sum_xy - x * sum_y - y * sum_x + n_ * x * y);
        return (static_cast<double>(centred) - mean(sum_x % n_) * static_cast<double>(sum_y % n_)) /
               static_cast<double>(n_) / static_cast<double>(n_ - 1);
    }

private:
    Count n_;
};

double root(double variance) { return std::sqrt(std::max(0.0, variance)); }

/// Equation (32). External arrivals see the station as it is; routed ones are counted in the
/// window.
void estimate_routed_blocking(const Estimator& estimate, const Count* sum, double window,
                              std::size_t cell, Result& result) {
    using E = Experiment;
    const double external = result.arrival_rate[cell] * window;
    const double offered = external + estimate.mean(sum[E::routed]);
    if (sum[E::routed] == 0) return;
    const double full = estimate.mean(sum[E::full]);
    const double blocking = (external * full + estimate.mean(sum[E::refused])) / offered;
    const auto covariance = [&](E::Field x, E::Field y, E::Field xy) {
        return estimate.covariance(sum[x], sum[y], sum[xy]);
    };
    // The delta method, on external * full + refused - blocking * routed.
    double variance = square(external) * covariance(E::full, E::full, E::full) +
                      covariance(E::refused, E::refused, E::refused_squared) +
                      square(blocking) * covariance(E::routed, E::routed, E::routed_squared) +
                      2 * external * covariance(E::full, E::refused, E::full_refused) -
                      2 * external * blocking * covariance(E::full, E::routed, E::full_routed) -
                      2 * blocking * covariance(E::routed, E::refused, E::routed_refused);
    // A few routed arrivals that all fare alike show no spread. They get the binomial one.
    if (sum[E::refused] == 0 || sum[E::refused] == sum[E::routed])
        variance += estimate.mean(sum[E::routed]) * full * (1 - full) / estimate.replications();
    result.arrival_rate[cell] = offered / window;
    result.blocking[cell] = std::min(1.0, blocking);
    result.blocking_stderr[cell] = root(variance) / offered;
}

void estimate_output(const Experiment& experiment, const SimulationCounts& counts, std::size_t i,
                     std::size_t k, Result& result) {
    using E = Experiment;
    const Estimator estimate(counts[0]);
    const Problem::Stream& stream = experiment.problem.streams[k];
    const Count* const sum = &counts[experiment.fields_at(i, k)];
    const double window = experiment.window(i, k).end - experiment.window(i, k).begin;
    const auto size = static_cast<double>(stream.size);
    const std::size_t cell = i * result.columns + k;
    result.blocking[cell] = estimate.mean(sum[E::full]);
    result.blocking_stderr[cell] =
        root(estimate.covariance(sum[E::full], sum[E::full], sum[E::full]));
    result.present[cell] = estimate.mean(sum[E::present]);
    result.busy_stderr[cell] =
        size * root(estimate.covariance(sum[E::present], sum[E::present], sum[E::present_squared]));
    result.arrival_rate[cell] = stream.arrivals->at(experiment.problem.times[i]);
    result.departure_rate[cell] = share(estimate.mean(sum[E::departed]), window);
    if (!stream.sources.empty()) estimate_routed_blocking(estimate, sum, window, cell, result);
}

}  // namespace

Result summarise(const Experiment& experiment, const SimulationCounts& counts,
                 const OccupancyObserver& observer) {
    using E = Experiment;
    const Problem& problem = experiment.problem;
    const Estimator estimate(counts[0]);
    Result result = problem.blank_result();
    result.blocking_stderr = result.busy_stderr = result.blocking;
    std::vector<double> present_time, histogram(experiment.histogram_width);
    for (std::size_t i = 0; i < problem.times.size(); ++i) {
        for (std::size_t k = 0; k < result.columns; ++k)
            estimate_output(experiment, counts, i, k, result);
        for (std::size_t site = 0; observer && site < problem.pools.size(); ++site) {
            for (std::size_t busy = 0; busy < histogram.size(); ++busy)
                histogram[busy] = estimate.mean(counts[experiment.histogram_at(i, site) + busy]);
            observer({i, site, 0, histogram.data(), histogram.size()});
        }
    }
    for (std::size_t k = 0; k < result.columns; ++k) {
        const Count* const sum = &counts[experiment.total_at(k)];
        result.offered[k] = estimate.mean(sum[E::offered]);
        result.lost[k] = estimate.mean(sum[E::lost]);
        const double lost_share = share(result.lost[k], result.offered[k]);
        const double variance =
            estimate.covariance(sum[E::lost], sum[E::lost], sum[E::lost_squared]) -
            2 * lost_share *
                estimate.covariance(sum[E::offered], sum[E::lost], sum[E::offered_lost]) +
            square(lost_share) *
                estimate.covariance(sum[E::offered], sum[E::offered], sum[E::offered_squared]);
        result.lost_share_stderr.push_back(share(root(variance), result.offered[k]));
        present_time.push_back(estimate.mean(sum[E::busy_time]) / E::ticks_per_run *
                               problem.span.length);
    }
    problem.complete(result, present_time);
    return result;
}

}  // namespace lossq::detail
