#include "simulation/estimates/peaks.hpp"

#include <array>
#include <cmath>

#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// Moments are ranked by their blocking less this many standard errors, so that one with a few
/// unlucky routed arrivals does not win. More would favour busy moments over bad ones.
constexpr double caution = 2;

using Folds = std::array<bool, Experiment::folds>;

struct BlockingEstimate {
    double blocking = 0, samples = 0;

    /// Wilson's bound.
    double at_least() const {
        if (samples == 0) return 0;
        const double doubt = square(caution) / samples;
        return (blocking + doubt / 2 -
                std::sqrt(doubt * blocking * (1 - blocking) + square(doubt) / 4)) /
               (1 + doubt);
    }
};

class PeakFinder {
public:
    PeakFinder(const Experiment& experiment, const SimulationCounts& counts, std::size_t stream)
        : experiment_(experiment), counts_(counts), stream_(stream) {}

    BlockingEstimate at(std::size_t probe, const Folds& folds) const {
        const double begin = experiment_.probes[probe].begin,
                     width = experiment_.probe_width(probe);
        const Problem::Stream& stream = experiment_.problem.streams[stream_];
        const double external = stream.is_fed() ? stream.arrivals->average(begin, begin + width) *
                                                      width * OverflowRates::parts
                                                : 0;
        double all_runs = 0, all_routed = 0, sightings = 0;
        double offered = 0, lost = 0, demand = 0, demand_met_full = 0;
        for (std::size_t level = 0; level < experiment_.strata.levels().size(); ++level) {
            const std::uint64_t* const own = &counts_[experiment_.level_at(level)];
            double runs = 0, sum[Experiment::sight_count] = {};
            for (std::size_t fold = 0; fold < folds.size(); ++fold) {
                if (!folds[fold]) continue;
                runs += static_cast<double>(own[fold]);
                for (std::size_t i = 0; i < experiment_.sights; ++i)
                    sum[i] +=
                        static_cast<double>(own[experiment_.sights_at(fold, probe, stream_) + i]);
            }
            if (runs == 0) continue;
            const auto [factor, weight] = experiment_.strata.levels()[level];
            const double full = sum[Experiment::seen_full] / runs;
            const double pull = weight * (experiment_.has_demand ? factor : 1);
            demand += pull, demand_met_full += pull * full;
            offered += weight * (factor * external + sum[Experiment::seen_routed] / runs);
            lost += weight * (factor * external * full + sum[Experiment::seen_refused] / runs);
            all_runs += runs, all_routed += sum[Experiment::seen_routed];
            sightings += sum[Experiment::sightings];
        }
        if (all_routed == 0) return {share(demand_met_full, demand), all_runs};
        return {std::min(1.0, lost / offered),
                square(external * all_runs + all_routed) /
                    (square(external) * all_runs + square(all_routed) / sightings)};
    }

    std::size_t worst(const Folds& folds) const {
        std::size_t found = 0;
        double highest = 1e-15;  // above the rounding of a bound that is 0
        for (std::size_t probe = 0; probe + 1 < experiment_.probes.size(); ++probe)
            if (const double value = at(probe, folds).at_least(); value > highest)
                highest = value, found = probe;
        return found;
    }

private:
    const Experiment& experiment_;
    const SimulationCounts& counts_;
    std::size_t stream_;
};

}  // namespace

void estimate_peaks(const Experiment& experiment, const SimulationCounts& counts, Result& result) {
    Folds all;
    all.fill(true);
    for (std::size_t k = 0; k < result.columns; ++k) {
        const PeakFinder finder(experiment, counts, k);
        const std::size_t worst = finder.worst(all);
        double sum = 0, measured = 0;
        for (std::size_t fold = 0; fold < all.size(); ++fold) {
            Folds own{}, others = all;
            own[fold] = true, others[fold] = false;
            const BlockingEstimate seen =
                finder.at(counts[0] > 1 ? finder.worst(others) : worst, own);
            if (seen.samples > 0) sum += seen.blocking, ++measured;
        }
        // No peak lies below the mean, which shows rare losses better than any one moment.
        result.peak_blocking[k] = std::max(share(sum, measured), result.lost_share[k]);
        result.peak_time[k] = std::clamp(experiment.probes[worst].time - experiment.start, 0.0,
                                         experiment.problem.span.length);
    }
}

}  // namespace lossq::detail
