#include "model/problem.hpp"

#include <algorithm>
#include <cmath>

#include "model/access.hpp"
#include "model/tabulate.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// Whether `ratio` is a whole number, allowing for inputs that were single precision.
bool is_multiple(double ratio) {
    return ratio > 0.5 && std::abs(ratio - std::round(ratio)) <= std::min(2e-7 * ratio, 1e-3);
}

std::vector<double> output_times(const Span& span, std::size_t count) {
    const auto steps = static_cast<double>(count - 1);
    const bool even = is_multiple(span.length / span.step);
    std::vector<double> times(count);
    for (std::size_t i = 0; i < count; ++i) {
        const auto index = static_cast<double>(i);
        times[i] = even ? span.length * index / steps : span.step * index;
    }
    times.back() = span.length;
    return times;
}

void check_repeats(const char* name, const Curve& curve, double period) {
    if (curve.is_constant()) return;
    if (curve.period() == 0)
        throw InvalidArgument(std::string(name) + " must repeat with period " + text(period) +
                              ", but has no period of its own; give it one");
    if (!is_multiple(period / curve.period()))
        refuse(
            "period", period,
            "a whole multiple of the period of " + std::string(name) + ", " + text(curve.period()));
}

}  // namespace

std::size_t output_count(const Span& span, std::size_t columns) {
    const std::string name = span.periodic ? "period" : "horizon";
    check_duration(name, span.length);
    check_duration("step", span.step);
    const double ratio = span.length / span.step;
    const double count = (is_multiple(ratio) ? std::round(ratio) : std::ceil(ratio)) + 1;
    const double values = count * static_cast<double>(columns);
    if (count > limits::output_times || values > limits::output_values) {
        const std::string advice = "use a larger step than " + text(span.step) + " or a shorter " +
                                   name + " than " + text(span.length);
        check_limit(count, limits::output_times, "output steps", advice);
        check_limit(values, limits::output_values, "output values (steps times columns)", advice);
    }
    return static_cast<std::size_t>(count);
}

Problem::Problem(const Model& model, const Span& run_span, double rate_accuracy, Pacer& pacer)
    : span(run_span),
      times(output_times(span, output_count(span, model.columns()))),
      has_routing(!model.routing().empty()) {
    for (double& time : times) time += span.start;

    const auto sampled = [&](const Rate& rate) {
        std::vector<double> knots;
        if (span.start > 0) {
            const Span warm_up{span.start, span.step};
            knots = output_times(warm_up, output_count(warm_up, 1));
            knots.pop_back();
        }
        knots.insert(knots.end(), times.begin(), times.end());
        return std::make_shared<const Curve>(
            tabulate(Access::function(rate), knots, rate_accuracy, span.periodic, pacer));
    };
    for (const Station& station : model.stations()) {
        sites.push_back({Access::curve(station.servers), streams.size(), station.classes.size()});
        if (span.periodic) check_repeats("servers", *sites.back().servers, span.length);
        for (const CustomerClass& customers : station.classes) {
            auto arrivals = Access::curve(customers.arrivals());
            if (!arrivals) arrivals = sampled(customers.arrivals());
            if (span.periodic) check_repeats("arrivals", *arrivals, span.length);
            streams.push_back({sites.size() - 1,
                               customers.size(),
                               arrivals,
                               Access::law(customers.service()),
                               span.periodic ? Initial() : customers.initial(),
                               {},
                               {}});
        }
    }
    for (const Route& route : model.routing()) {
        streams[route.to].sources.push_back({route.from, route.probability});
        streams[route.from].destinations.push_back({route.to, route.probability});
    }
    if (jump_count() > limits::jumps)
        check_limit(jump_count(), limits::jumps, "jumps in arrivals and servers over the horizon");
}

double Problem::next_jump(double time) const {
    double next = infinity;
    for (const Site& site : sites) next = std::min(next, site.servers->next_jump(time));
    for (const Stream& stream : streams) next = std::min(next, stream.arrivals->next_jump(time));
    return next;
}

double Problem::jump_count() const {
    double count = 0;
    for (const Site& site : sites) count += site.servers->jump_count(end());
    for (const Stream& stream : streams) count += stream.arrivals->jump_count(end());
    return count;
}

std::vector<std::int64_t> Problem::sizes(const Site& site) const {
    std::vector<std::int64_t> result;
    for (std::size_t k = 0; k < site.stream_count; ++k)
        result.push_back(streams[site.first_stream + k].size);
    return result;
}

std::int64_t Problem::initially_busy(const Site& site) const {
    std::int64_t busy = 0;
    for (std::size_t k = site.first_stream; k < site.first_stream + site.stream_count; ++k)
        busy += streams[k].size * streams[k].initial.count;
    return busy;
}

Problem Problem::averaged() const {
    Problem level = *this;
    level.span = {span.length, span.length};
    level.times = {0, span.length};
    for (Site& site : level.sites) {
        // Long stays ride out the lean shifts, so for them the most servers count.
        const double mean = streams[site.first_stream].stay->mean, riding = mean / (mean + end());
        const double servers =
            riding * site.servers->maximum() + (1 - riding) * site.servers->average(0, end());
        site.servers = std::make_shared<const Curve>(Curve::constant(std::ceil(servers - 1e-6)));
    }
    for (Stream& stream : level.streams) {
        stream.arrivals =
            std::make_shared<const Curve>(Curve::constant(stream.arrivals->average(0, end())));
        stream.initial = {};
    }
    return level;
}

Result Problem::blank_result() const {
    Result result;
    result.columns = streams.size();
    result.time = span.start == 0 ? times : output_times(span, times.size());
    for (auto* curve : {&result.blocking, &result.busy, &result.arrival_rate, &result.loss_rate,
                        &result.departure_rate})
        curve->resize(times.size() * streams.size());
    for (auto* total : {&result.offered, &result.lost, &result.lost_share, &result.utilisation})
        total->resize(streams.size());
    return result;
}

void Problem::complete(Result& result, const std::vector<double>& busy_time) const {
    for (std::size_t i = 0; i < result.blocking.size(); ++i)
        result.loss_rate[i] = result.arrival_rate[i] * result.blocking[i];
    for (std::size_t k = 0; k < streams.size(); ++k) {
        const double servers = sites[streams[k].station].servers->average(span.start, end());
        result.lost_share[k] = std::clamp(share(result.lost[k], result.offered[k]), 0.0, 1.0);
        result.utilisation[k] = share(std::max(0.0, busy_time[k]), servers * span.length);
    }
}

}  // namespace lossq::detail
