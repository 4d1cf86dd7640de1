#include "planning/simulated_trial.hpp"

#include <algorithm>
#include <cmath>
#include <lossq/simulate.hpp>
#include <lossq/span.hpp>

#include "demand/level_solver.hpp"
#include "planning/tuning.hpp"
#include "stationary/line_stability.hpp"

namespace lossq::detail {
namespace {

double warm_up_of(const Problem& cycle, Pacer& pacer) {
    const Average average = busiest_average(cycle, pacer);
    std::vector<double> offered;
    double longest_stay = 0;
    for (std::size_t k = 0; k < cycle.streams.size(); ++k)
        offered.push_back(average.steady[k].offered),
            longest_stay = std::max(longest_stay, cycle.streams[k].stay->mean);
    const double length = std::max(
        planning::warm_up_stays * longest_stay,
        planning::warm_up_memories * std::max(average.memory, line_memory(cycle, offered, false)));
    return cycle.end() *
           std::ceil(std::min(length, planning::longest_warm_up_stays * longest_stay) /
                     cycle.end());
}

/// Adds `width` of time in which the pools are as at output `i`.
void add_output(const Result& result, std::size_t i, double width, Tally* window) {
    for (std::size_t k = 0, cell = i * result.columns; k < result.columns; ++k, ++cell) {
        Tally& tally = window[k];
        tally.present_time += width * result.present[cell];
        tally.raise_peak(result.blocking[cell], result.time[i]);
        const double offered = width * result.arrival_rate[cell];
        if (offered == 0) continue;
        tally.offered += offered, tally.lost += offered * result.blocking[cell];
        tally.abandoned += offered * result.abandoning[cell],
            tally.waited += offered * result.wait[cell];
        tally.late += offered * (1 - result.blocking[cell] - result.served_within[cell]);
    }
}

std::vector<Tally> tallies_of(const Result& result, const Requirements& requirements) {
    const Curve* const shifts = requirements.shift_index.get();
    const auto shift_at = [&](double time) {
        return shifts ? static_cast<std::size_t>(shifts->at(time)) : 0;
    };
    std::vector<Tally> tallies(requirements.shift_count() * result.columns);
    for (std::size_t i = 0; i + 1 < result.time.size(); ++i)
        for (double from = result.time[i], to; from < result.time[i + 1] - time_fuzz(from);
             from = to) {
            to =
                shifts ? std::min(result.time[i + 1], shifts->next_jump(from)) : result.time[i + 1];
            // An output in another shift says nothing of this one.
            const std::size_t shift = shift_at(from);
            const std::size_t first = i + (shift_at(result.time[i]) != shift),
                              last = i + (shift_at(result.time[i + 1]) == shift);
            for (const std::size_t output : {first, last})
                add_output(result, output, (to - from) / 2, &tallies[shift * result.columns]);
        }
    for (std::size_t k = 0; !shifts && k < result.columns; ++k) {
        Tally& tally = tallies[k];
        tally.offered = result.offered[k], tally.lost = result.lost[k],
        tally.peak = result.peak_blocking[k];
        tally.abandoned = tally.offered * result.abandoned_share[k],
        tally.waited = tally.offered * result.mean_wait[k];
        tally.late = tally.offered * (1 - result.service_level[k]) - tally.lost;
    }
    return tallies;
}

}  // namespace

SimulatedTrial::SimulatedTrial(const Model& staffed, const Span& over, double tolerance,
                               Pacer& pacer)
    : span(over), model(staffed) {
    if (span.periodic) {
        warm_up = warm_up_of(Problem(staffed, span, rate_accuracy(tolerance), pacer), pacer);
        std::vector<Initial> start;
        for (const auto& count : staffed.fixed_population()) start.emplace_back(count.value_or(0));
        model = staffed.with_initial(start);
    }
    const double events = check_simulation(model, span.length, span.step, 1, {{}, warm_up, {}, {}});
    replications = static_cast<std::int64_t>(std::clamp(planning::events_per_trial / events,
                                                        planning::fewest_replications,
                                                        planning::most_replications));
}

Result SimulatedTrial::run(const Progress& progress, std::optional<std::int64_t> threads) const {
    return simulate(model, span.length, span.step, replications, Plan::seed,
                    {threads, warm_up, progress, {}});
}

Record SimulatedTrial::run(const Requirements& requirements, Pacer& pacer) const {
    const auto report = [&](double fraction) { return pacer.tick(fraction, 1e6), true; };
    Record record{run(report, {})};
    // Shifts are tallied from outputs, so these must follow each shift and each swing of demand.
    SimulatedTrial finer = *this;
    if (requirements.shift_index) {
        const double needed = default_step(model, span.length);
        if (needed < span.step / planning::coarse_tallies) finer.span.step = needed;
    }
    record.tallies = tallies_of(finer.span.step < span.step ? finer.run(report, {}) : record.result,
                                requirements);
    return record;
}

}  // namespace lossq::detail
