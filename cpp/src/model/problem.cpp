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
      demand(model.demand()) {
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
    for (const lossq::Pool& pool : model.pools()) {
        pools.push_back({pool.name, Access::curve(pool.servers), {}});
        if (span.periodic) check_repeats("servers", *pools.back().servers, span.length);
    }
    streams.resize(model.columns());
    for (std::size_t k = 0; k < streams.size(); ++k) {
        const lossq::Stream& given = model.streams()[k];
        Stream& stream = streams[k];
        stream.name = given.name, stream.needs = given.needs, stream.reserve = given.reserve;
        stream.destinations = given.then, stream.overflow = given.overflow;
        stream.arrivals = Access::curve(given.arrivals);
        if (!stream.arrivals) stream.arrivals = sampled(given.arrivals);
        stream.stay = Access::law(given.service);
        if (span.periodic) {
            check_repeats("arrivals", *stream.arrivals, span.length);
            if (stream.stay->part_index)
                check_repeats("service", *stream.stay->part_index, span.length);
        } else {
            stream.initial = given.initial;
        }
        for (const Need& need : given.needs)
            pools[need.pool].streams.push_back(k), stream.size += need.servers;
        for (const Link& link : given.then)
            streams[link.stream].sources.push_back({k, link.probability});
        for (const Link& link : given.overflow)
            streams[link.stream].overflow_sources.push_back({k, link.probability});
        has_routing |= !given.then.empty() || !given.overflow.empty();
    }
    if (jump_count() > limits::jumps)
        check_limit(jump_count(), limits::jumps, "jumps in arrivals and servers over the horizon");
}

double Problem::next_jump(double time) const {
    double next = infinity;
    for (const Pool& pool : pools) next = std::min(next, pool.servers->next_jump(time));
    for (const Stream& stream : streams) {
        next = std::min(next, stream.arrivals->next_jump(time));
        if (stream.stay->part_index)
            next = std::min(next, stream.stay->part_index->next_jump(time));
    }
    return next;
}

double Problem::jump_count() const {
    double count = 0;
    for (const Pool& pool : pools) count += pool.servers->jump_count(end());
    for (const Stream& stream : streams) {
        count += stream.arrivals->jump_count(end());
        if (stream.stay->part_index) count += stream.stay->part_index->jump_count(end());
    }
    return count;
}

std::int64_t Problem::Stream::need(std::size_t pool) const {
    for (const Need& each : needs)
        if (each.pool == pool) return each.servers;
    return 0;
}

std::vector<std::int64_t> Problem::sizes(std::size_t pool) const {
    std::vector<std::int64_t> result;
    for (const std::size_t k : pools[pool].streams) result.push_back(streams[k].need(pool));
    return result;
}

std::int64_t Problem::initially_busy(std::size_t pool) const {
    std::int64_t busy = 0;
    for (const std::size_t k : pools[pool].streams)
        busy += streams[k].need(pool) * streams[k].initial.count;
    return busy;
}

Problem Problem::scaled(double factor) const {
    Problem level = *this;
    level.demand = {};
    for (Stream& stream : level.streams)
        stream.arrivals = std::make_shared<const Curve>(stream.arrivals->scaled(factor));
    return level;
}

Problem Problem::averaged() const {
    Problem level = *this;
    level.span = {span.length, span.length};
    level.times = {0, span.length};
    for (Pool& pool : level.pools) {
        // Long stays ride out the lean shifts, so for them the most servers count.
        const double mean = pool.streams.empty() ? 0 : streams[pool.streams[0]].stay->mean,
                     riding = mean / (mean + end());
        const double servers =
            riding * pool.servers->maximum() + (1 - riding) * pool.servers->average(0, end());
        pool.servers = std::make_shared<const Curve>(Curve::constant(std::ceil(servers - 1e-6)));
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
    result.pools = pools.size();
    result.pool_busy.resize(times.size() * pools.size());
    result.time = span.start == 0 ? times : output_times(span, times.size());
    for (auto* curve : {&result.blocking, &result.busy, &result.arrival_rate, &result.loss_rate,
                        &result.departure_rate, &result.present})
        curve->resize(times.size() * streams.size());
    for (auto* total : {&result.offered, &result.lost, &result.lost_share, &result.utilisation,
                        &result.peak_blocking, &result.peak_time})
        total->resize(streams.size());
    return result;
}

void Problem::complete(Result& result, const std::vector<double>& present_time) const {
    std::fill(result.pool_busy.begin(), result.pool_busy.end(), 0.0);
    for (std::size_t i = 0, cell = 0; i < times.size(); ++i)
        for (std::size_t k = 0; k < streams.size(); ++k, ++cell) {
            result.loss_rate[cell] = result.arrival_rate[cell] * result.blocking[cell];
            result.busy[cell] = result.present[cell] * static_cast<double>(streams[k].size);
            for (const Need& need : streams[k].needs)
                result.pool_busy[i * pools.size() + need.pool] +=
                    result.present[cell] * static_cast<double>(need.servers);
            if (result.blocking[cell] > result.peak_blocking[k])
                result.peak_blocking[k] = result.blocking[cell],
                result.peak_time[k] = result.time[i];
        }
    double came = 0, left = 0;
    for (std::size_t k = 0; k < streams.size(); ++k) {
        const Stream& stream = streams[k];
        double servers = 0, leaving = 1;
        for (const Need& need : stream.needs)
            servers += pools[need.pool].servers->average(span.start, end());
        for (const Link& link : stream.overflow) leaving -= link.probability;
        result.lost_share[k] = std::clamp(share(result.lost[k], result.offered[k]), 0.0, 1.0);
        result.utilisation[k] =
            share(std::max(0.0, present_time[k]) * static_cast<double>(stream.size),
                  servers * span.length);
        came += stream.is_fed() ? stream.arrivals->average(span.start, end()) * span.length
                                : result.offered[k];
        left += std::max(0.0, leaving) * result.lost[k];
    }
    result.turned_away = {share(left, came)};
}

}  // namespace lossq::detail
