#include "simulation/estimates/waits.hpp"

namespace lossq::detail {
namespace {

/// One quantity of `WaitTotals`, over the number offered.
LossMoments per_arrival(const Experiment& experiment, const std::vector<LevelCounts>& samples,
                        std::size_t k, WaitTotals::Quantity quantity) {
    LossMoments moments;
    for (const LevelCounts& sample : samples) {
        const auto size = static_cast<double>(sample.size);
        const auto mean = [&](WaitTotals::Moment moment) {
            const std::size_t at = experiment.wait_totals_at(k) + WaitTotals::at(quantity, moment);
            return WaitTotals::Sum::read(sample.counts + at) / size;
        };
        const Count* const total = sample.counts + experiment.total_at(k);
        const Count all = total[Experiment::offered];
        const double offered = sample.mean(all), part = mean(WaitTotals::sum);
        moments.add(sample.weight,
                    {offered, part, sample.covariance(all, all, total[Experiment::offered_squared]),
                     share(mean(WaitTotals::squared) - part * part, size - 1),
                     share(mean(WaitTotals::by_offered) - part * offered, size - 1)});
    }
    return moments;
}

}  // namespace

void WaitsAtOutput::add(const LevelCounts& sample, double external, bool is_fed) {
    const std::size_t at = experiment_.waits_at(output_, stream_);
    queue_ += sample.weight * sample.mean(sample.counts[at + WaitFields::queue]);
    add_group(sample, WaitFields::virtual_group, sample.weight * external);
    if (is_fed) add_group(sample, WaitFields::routed_group, sample.weight);
}

void WaitsAtOutput::add_group(const LevelCounts& sample, std::size_t group, double weight) {
    const Count* sum = sample.counts + experiment_.waits_at(output_, stream_) + group;
    const double delayed = weight * sample.mean(sum[WaitFields::delayed]);
    if (delayed == 0) return;
    // Where no virtual arrival was followed, the latest that was stands in.
    for (std::size_t i = output_ + 1; sum[WaitFields::followed] == 0 && i-- > 0;)
        sum = sample.counts + experiment_.waits_at(i, stream_) + WaitFields::virtual_group;
    const double each = share(delayed, static_cast<double>(sum[WaitFields::followed]));
    delayed_ += delayed;
    abandoned_ += each * static_cast<double>(sum[WaitFields::abandoned]);
    prompt_ += each * static_cast<double>(sum[WaitFields::prompt]);
    waited_ += each * WaitFields::Sum::read(sum + WaitFields::waited);
}

void WaitsAtOutput::write(double offered, Result& result) const {
    const std::size_t cell = output_ * result.columns + stream_;
    const double admitted = 1 - result.blocking[cell];
    const double delayed = std::min(admitted, share(delayed_, offered));
    result.queue[cell] = queue_;
    result.delayed[cell] = delayed;
    result.abandoning[cell] = std::min(delayed, share(abandoned_, offered));
    result.served_within[cell] = std::min(admitted, admitted - delayed + share(prompt_, offered));
    result.wait[cell] = share(waited_, offered) * wait_unit(experiment_.problem.streams[stream_]);
}

void estimate_wait_totals(const Experiment& experiment, const std::vector<LevelCounts>& samples,
                          Result& result) {
    result.service_level_stderr = result.lost_share_stderr;
    for (auto* errors :
         {&result.delayed_share_stderr, &result.abandoned_share_stderr, &result.mean_wait_stderr})
        errors->resize(result.columns);
    for (std::size_t k = 0; k < result.columns; ++k) {
        const Problem::Stream& stream = experiment.problem.streams[k];
        if (!stream.can_wait()) continue;
        const auto estimate = [&](WaitTotals::Quantity quantity, double unit, double& error) {
            const LossMoments moments = per_arrival(experiment, samples, k, quantity);
            error = std::isinf(moments.ratio()) ? infinity : unit * moments.standard_error();
            return unit * moments.ratio();
        };
        result.delayed_share[k] = estimate(WaitTotals::delayed, 1, result.delayed_share_stderr[k]);
        result.abandoned_share[k] =
            estimate(WaitTotals::abandoned, 1, result.abandoned_share_stderr[k]);
        result.service_level[k] =
            1 - estimate(WaitTotals::missed, 1, result.service_level_stderr[k]);
        result.mean_wait[k] =
            estimate(WaitTotals::waited, wait_unit(stream), result.mean_wait_stderr[k]);
    }
}

}  // namespace lossq::detail
