#include "model/problem.hpp"

#include <algorithm>
#include <cmath>

#include "model/access.hpp"
#include "model/ceiling.hpp"
#include "model/fixed_population.hpp"
#include "model/lines.hpp"
#include "model/stream_checks.hpp"
#include "model/tabulate.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

constexpr double refused_by_rounding = 1e-6;
/// Demand outlasts a horizon by its length, or by this many stays. Higher priorities that alone
/// overload a pool would otherwise keep the rest waiting for ever.
constexpr double stays_after_end = 100;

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

void check_repeats(const std::string& owner, const std::string& name, const Curve& curve,
                   double period) {
    if (curve.is_constant()) return;
    naming(owner, [&] {
        if (curve.period() == 0)
            throw InvalidArgument(name + " must repeat with period " + text(period) +
                                  ", but has no period of its own; give it one");
        if (!is_multiple(period / curve.period()))
            refuse("period", period,
                   "a whole multiple of the period of " + name + ", " + text(curve.period()));
    });
}

/// Chances that miss 1 only by rounding would slowly drain a fixed population.
void round_up(std::vector<Link>& links) {
    double total = 0;
    for (const Link& link : links) total += link.probability;
    if (total < 1 - chance_rounding) return;
    for (Link& link : links) link.probability /= total;
}

/// What a method finds refused at the ceiling of an unlimited pool is its rounding, unless the
/// ceiling was too low after all.
void clear_refusals(Result& result, std::size_t stream) {
    if (result.lost[stream] > refused_by_rounding * result.offered[stream] + refused_by_rounding)
        throw LimitExceeded(
            "the number present in an unlimited pool grows past what can be followed; give the "
            "pool a number of servers");
    result.lost[stream] = result.peak_blocking[stream] = result.peak_time[stream] = 0;
    for (std::size_t cell = stream; cell < result.blocking.size(); cell += result.columns)
        result.blocking[cell] = 0;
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

Curve sampled_arrivals(const Stream& stream, const Span& span, double accuracy, Pacer& pacer) {
    std::vector<double> knots;
    if (span.start > 0) {
        const Span warm_up{span.start, span.step};
        knots = output_times(warm_up, output_count(warm_up, 1));
        knots.pop_back();
    }
    for (const double time : output_times(span, output_count(span, 1)))
        knots.push_back(time + span.start);
    return naming(if_named("stream", stream.name), [&] {
        return tabulate(Access::function(stream.arrivals), knots, accuracy, span.periodic, pacer);
    });
}

Problem::Problem(const Model& model, const Span& run_span, double rate_accuracy, Pacer& pacer)
    : span(run_span),
      times(output_times(span, output_count(span, model.columns()))),
      demand(model.demand()),
      has_lines(model.has_lines()) {
    for (double& time : times) time += span.start;

    for (const lossq::Pool& pool : model.pools()) {
        pools.push_back({pool.name, Access::curve(pool.servers), {}});
        if (span.periodic)
            check_repeats(if_named("pool", pool.name), "servers", *pools.back().servers,
                          span.length);
    }
    streams.resize(model.columns());
    const FixedPopulation population(model);
    for (std::size_t k = 0; k < streams.size(); ++k) {
        const lossq::Stream& given = model.streams()[k];
        Stream& stream = streams[k];
        stream.name = given.name, stream.needs = given.needs, stream.reserve = given.reserve;
        stream.destinations = given.then, stream.overflow = given.overflow;
        stream.fixed_population = population.counts[k], stream.population = population.homes[k];
        if (stream.fixed_population) round_up(stream.destinations), round_up(stream.overflow);
        stream.arrivals = Access::curve(given.arrivals);
        if (!stream.arrivals)
            stream.arrivals =
                std::make_shared<const Curve>(sampled_arrivals(given, span, rate_accuracy, pacer));
        stream.stay = Access::law(given.service);
        if (span.periodic) {
            stream.initial = stream.fixed_population.value_or(0);
            const std::string owner = if_named("stream", given.name);
            check_repeats(owner, "arrivals", *stream.arrivals, span.length);
            if (stream.stay->part_index)
                check_repeats(owner, "service", *stream.stay->part_index, span.length);
        } else {
            stream.initial = given.initial;
        }
        for (const Need& need : given.needs)
            pools[need.pool].streams.push_back(k), stream.size += need.servers;
        for (const Link& link : stream.destinations)
            streams[link.stream].sources.push_back({k, link.probability});
        for (const Link& link : stream.overflow)
            streams[link.stream].overflow_sources.push_back({k, link.probability});
        has_routing |= !given.then.empty() || !given.overflow.empty();
    }
    if (has_lines) add_lines(model, *this);
    for (std::size_t i = 0; i < pools.size(); ++i)
        if (model.pools()[i].servers.is_unlimited())
            pools[i].servers = pools[i].ceiling = std::make_shared<const Curve>(Curve::constant(
                naming(if_named("pool", pools[i].name), [&] { return ceiling_of(*this, i); })));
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

bool Problem::is_never_refused(std::size_t stream) const {
    const std::vector<Need>& needs = streams[stream].needs;
    return std::all_of(needs.begin(), needs.end(),
                       [this](const Need& need) { return pools[need.pool].is_unlimited(); });
}

bool Problem::can_wait() const {
    return std::any_of(streams.begin(), streams.end(),
                       [](const Stream& stream) { return stream.can_wait(); });
}

bool Problem::can_wait(std::size_t pool) const {
    const std::vector<std::size_t>& own = pools[pool].streams;
    return std::any_of(own.begin(), own.end(),
                       [this](std::size_t k) { return streams[k].can_wait(); });
}

double Problem::end_of_demand() const {
    double beyond = span.length;
    for (const Stream& stream : streams)
        beyond = std::max(beyond, stays_after_end * stream.stay->mean);
    return end() + beyond;
}

bool Problem::keeps_population() const {
    return span.periodic && std::any_of(streams.begin(), streams.end(), [](const Stream& stream) {
               return stream.fixed_population.has_value();
           });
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
        if (pool.is_unlimited()) continue;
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
        stream.initial = {}, stream.initially_waiting = 0;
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
    if (!has_lines) return result;
    for (const auto curve : wait_curves) result.*curve = result.blocking;
    for (const auto total : wait_totals) result.*total = result.offered;
    result.queue = result.blocking;
    return result;
}

void Problem::complete(Result& result, const std::vector<double>& present_time) const {
    for (std::size_t k = 0; k < streams.size(); ++k)
        if (!streams[k].needs.empty() && is_never_refused(k)) clear_refusals(result, k);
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
        double held = 0, servers = 0, leaving = 1;
        for (const Need& need : stream.needs) {
            if (pools[need.pool].is_unlimited()) continue;
            held += static_cast<double>(need.servers);
            servers += pools[need.pool].servers->average(span.start, end());
        }
        for (const Link& link : stream.overflow) leaving -= link.probability;
        result.lost_share[k] = std::clamp(share(result.lost[k], result.offered[k]), 0.0, 1.0);
        result.utilisation[k] = share(std::max(0.0, present_time[k]) * held, servers * span.length);
        came += stream.is_fed() ? stream.arrivals->average(span.start, end()) * span.length
                                : result.offered[k];
        const double abandoned = has_lines ? result.abandoned_share[k] * result.offered[k] : 0;
        left += std::max(0.0, leaving) * (result.lost[k] + abandoned);
    }
    result.turned_away = {share(left, came)};
    if (has_lines) serve_at_once(*this, result);
}

}  // namespace lossq::detail
