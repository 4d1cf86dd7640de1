#include "transient/stream_scale.hpp"

#include "transient/tuning.hpp"

namespace lossq::detail {

std::vector<StreamScale> stream_scales(const Problem& problem) {
    constexpr double least_count = 1e-100;  // for a model in which nobody ever comes
    std::vector<double> rates;
    for (const Problem::Stream& stream : problem.streams)
        rates.push_back(stream.arrivals->average(0, problem.end()) +
                        static_cast<double>(stream.initial.count + stream.initially_waiting) /
                            stream.stay->mean);
    const double busiest = *std::max_element(rates.begin(), rates.end());
    std::vector<StreamScale> scales;
    for (const Problem::Stream& stream : problem.streams) {
        const double mean = stream.stay->mean;
        const double stay = problem.span.periodic ? mean : std::min(mean, problem.end());
        const double count = stay * (stream.is_fed() ? busiest : rates[scales.size()]);
        const double faint =
            std::max(least_count, tuning::faint_stream * std::min(busiest * stay, 1.0));
        scales.push_back({std::clamp(count, faint, 1.0), 1 / stay});
    }
    return scales;
}

}  // namespace lossq::detail
