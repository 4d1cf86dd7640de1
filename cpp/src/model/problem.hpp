#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <lossq/model.hpp>
#include <lossq/result.hpp>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "model/curve.hpp"
#include "model/stay_law.hpp"
#include "support/pacer.hpp"

namespace lossq::detail {

/// What stretch of time a run covers.
struct Span {
    double length, step;
    bool periodic = false;
    double start = 0;  // the model's time at the first output
};

/// A model made ready for one run. Each stream is a column of the result.
struct Problem {
    using Link = lossq::Link;

    struct Stream {
        std::string name;
        std::vector<Need> needs;
        std::int64_t size = 0;  ///< the sum of its needs
        std::int64_t reserve = 0;
        std::shared_ptr<const Curve> arrivals;
        std::shared_ptr<const StayLaw> stay;
        Initial initial;  ///< those in service
        std::int64_t initially_waiting = 0;
        /// As in `Waiting`. There is no room for one who cannot wait, or never has to.
        double room = 0;
        std::shared_ptr<const StayLaw> patience;  ///< null if nobody gives up
        std::int64_t priority = 0;
        double answer_time = 0;
        /// As `Model::fixed_population`. In a cycle such a stream runs on from its start.
        std::optional<std::int64_t> fixed_population;
        std::optional<std::size_t> population;         ///< its home, as in `FixedPopulation`
        std::vector<Link> sources, destinations;       ///< at the end of a stay
        std::vector<Link> overflow_sources, overflow;  ///< on a refusal

        /// The servers that one visit holds in `pool`.
        std::int64_t need(std::size_t pool) const;
        bool can_wait() const { return room > 0; }
        /// Whether every arrival is served in the end, however long the line.
        bool waits_it_out() const { return std::isinf(room) && !patience; }
        bool is_fed() const { return !sources.empty() || !overflow_sources.empty(); }
    };

    struct Pool {
        std::string name;
        std::shared_ptr<const Curve> servers;
        std::vector<std::size_t> streams;  ///< those that need it, in order
        /// What `servers` starts as in an unlimited pool: a number that demand does not reach.
        std::shared_ptr<const Curve> ceiling = nullptr;

        bool is_unlimited() const { return servers == ceiling; }
    };

    /// Rates given as functions are sampled to a relative `rate_accuracy`.
    Problem(const Model& model, const Span& span, double rate_accuracy, Pacer& pacer);
    /// With no pools or streams yet.
    Problem(const Span& run_span, std::vector<double> outputs, Levels levels)
        : span(run_span), times(std::move(outputs)), demand(std::move(levels)) {}

    double end() const { return times.back(); }
    double next_jump(double time) const;
    double jump_count() const;
    /// What each of a pool's streams needs of it.
    std::vector<std::int64_t> sizes(std::size_t pool) const;
    std::int64_t initially_busy(std::size_t pool) const;
    /// Whether a stream needs only unlimited pools, or none.
    bool is_never_refused(std::size_t stream) const;

    /// Whether anyone can wait at all, or for one pool.
    bool can_wait() const;
    bool can_wait(std::size_t pool) const;
    /// Over a horizon, arrivals go on until then, for those who are still in line at the end.
    double end_of_demand() const;
    /// Whether this is a cycle whose start is not wholly forgotten.
    bool keeps_population() const;

    /// One level of demand: every external rate times `factor`.
    Problem scaled(double factor) const;

    /// The same problem with every rate and schedule held at a typical level, and an empty start.
    Problem averaged() const;

    /// A result with its times set and its curves and totals zero.
    Result blank_result() const;

    /// Fills in what follows from `blocking`, `present`, `arrival_rate`, `offered` and `lost`, and
    /// raises the peaks to the largest output. `present_time` is the integral of `present`.
    /// The arrays of waits must be there already for the streams that can wait.
    void complete(Result& result, const std::vector<double>& present_time) const;

    Span span;
    std::vector<double> times;  // of the outputs, on the model's clock
    std::vector<Pool> pools;
    std::vector<Stream> streams;
    Levels demand;
    bool has_routing = false;  ///< any link at all
    bool has_lines = false;    ///< whether a result has the arrays of waits
};

/// The mean of `values`, by stream, over where `links` lead. Those who leave count as 0.
inline double expected(const std::vector<Link>& links, const std::vector<double>& values) {
    double sum = 0;
    for (const Link& link : links) sum += link.probability * values[link.stream];
    return sum;
}

/// How closely to follow a rate function, for a given tolerance in blocking.
inline double rate_accuracy(double tolerance) { return std::clamp(tolerance / 100, 1e-11, 1e-5); }

/// A stream's rate function, followed over a span to a relative `accuracy`.
Curve sampled_arrivals(const Stream& stream, const Span& span, double accuracy, Pacer& pacer);

/// Checks a span, and returns how many output times it has.
std::size_t output_count(const Span& span, std::size_t columns);

}  // namespace lossq::detail
