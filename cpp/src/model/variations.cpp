// Models made from other models.
#include <algorithm>
#include <lossq/model.hpp>

#include "model/access.hpp"
#include "model/problem.hpp"
#include "model/stream_checks.hpp"
#include "support/checks.hpp"

namespace lossq {
namespace {

using namespace detail;

// A time already spent is kept unless fewer than this share of the shortened stays outlast it.
constexpr double plausible_survival = 1e-9;

double plausible_elapsed(double elapsed, const StayLaw& before, const StayLaw& after,
                         double factor) {
    const double least = std::min(plausible_survival, before.outlasting(elapsed) / 2);
    if (factor >= 1 || after.outlasting(elapsed) >= least) return elapsed;
    // The shorter time may fall in another part of stays that depend on the arrival.
    for (elapsed *= factor; elapsed > 0 && after.outlasting(elapsed) < least;) elapsed /= 2;
    return elapsed;
}

}  // namespace

Model Model::with_initial(const std::vector<Initial>& initial) const {
    check_same_length("initial", initial.size(), "streams", columns());
    std::vector<Stream> streams = streams_;
    for (std::size_t k = 0; k < streams.size(); ++k) {
        check_initial(initial[k], streams[k].service);
        streams[k].initial = initial[k];
    }
    return Model(pools_, std::move(streams), demand_);
}

Model Model::with_servers(const std::vector<Servers>& servers) const {
    check_same_length("servers", servers.size(), "stations", stations_.size());
    std::vector<Pool> pools = pools_;
    for (std::size_t i = 0; i < pools.size(); ++i) pools[i].servers = servers[i];
    return Model(std::move(pools), streams_, demand_);
}

Model Model::with_demand(Levels demand) const { return Model(pools_, streams_, std::move(demand)); }

Model Model::with_waiting(std::size_t stream, std::optional<Waiting> waiting) const {
    check_whole("stream", static_cast<double>(stream), 0, static_cast<double>(columns() - 1));
    std::vector<Stream> streams = streams_;
    streams[stream].waiting = std::move(waiting);
    naming(label("stream", streams[stream].name, stream), [&] { check_line(streams[stream]); });
    return Model(pools_, std::move(streams), demand_);
}

Model Model::with_answer_times(const std::vector<double>& times) const {
    if (times.size() != 1) check_same_length("within", times.size(), "streams", columns());
    std::vector<Stream> streams = streams_;
    for (std::size_t k = 0; k < streams.size(); ++k) {
        streams[k].answer_time = times[times.size() == 1 ? 0 : k];
        check_non_negative("within", streams[k].answer_time);
    }
    return Model(pools_, std::move(streams), demand_);
}

Model Model::scaled(double arrivals, double stays) const {
    check_non_negative("the factor for arrivals", arrivals);
    check_duration("the factor for stays", stays);
    std::vector<Stream> streams = streams_;
    for (Stream& stream : streams) {
        if (arrivals != 1) stream.arrivals = stream.arrivals.scaled(arrivals);
        if (stays == 1) continue;
        const Service before = std::exchange(stream.service, stream.service.scaled(stays));
        for (double& elapsed : stream.initial.elapsed)
            elapsed = plausible_elapsed(elapsed, *Access::law(before), *Access::law(stream.service),
                                        stays);
    }
    return Model(pools_, std::move(streams), demand_);
}

Model Model::sampled(double length, double step, bool periodic,
                     std::optional<double> tolerance) const {
    if (tolerance) check_share("tolerance", *tolerance);
    const Span span{length, step, periodic};
    output_count(span, columns());
    Pacer pacer({});
    std::vector<Stream> streams = streams_;
    for (Stream& stream : streams)
        if (!Access::curve(stream.arrivals))
            stream.arrivals = Access::rate(
                sampled_arrivals(stream, span, rate_accuracy(tolerance.value_or(1)), pacer));
    return Model(pools_, std::move(streams), demand_);
}

}  // namespace lossq
