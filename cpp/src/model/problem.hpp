#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <lossq/model.hpp>
#include <lossq/result.hpp>
#include <memory>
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

/// A model made ready for one run. The three kinds are one thing here: stations, and the streams
/// of customers that use them. Each stream is a column of the result.
struct Problem {
    struct Link {
        std::size_t stream;
        double probability;
    };

    struct Stream {
        std::size_t station;
        std::int64_t size;
        std::shared_ptr<const Curve> arrivals;
        std::shared_ptr<const StayLaw> stay;
        Initial initial;
        std::vector<Link> sources, destinations;
    };

    struct Site {
        std::shared_ptr<const Curve> servers;
        std::size_t first_stream, stream_count;
    };

    /// Rates given as functions are sampled to a relative `rate_accuracy`.
    Problem(const Model& model, const Span& span, double rate_accuracy, Pacer& pacer);

    double end() const { return times.back(); }
    double next_jump(double time) const;
    double jump_count() const;
    std::vector<std::int64_t> sizes(const Site& site) const;
    std::int64_t initially_busy(const Site& site) const;

    /// The same problem with every rate and schedule held at a typical level, and an empty start.
    Problem averaged() const;

    /// A result with its times set and its curves and totals zero.
    Result blank_result() const;

    /// Fills in the loss rates and shares, given the other curves, `offered` and `lost`.
    /// `busy_time` is the integral of `busy` per stream.
    void complete(Result& result, const std::vector<double>& busy_time) const;

    Span span;
    std::vector<double> times;  // of the outputs, on the model's clock
    std::vector<Site> sites;
    std::vector<Stream> streams;
    bool has_routing;
};

/// How closely to follow a rate function, for a given tolerance in blocking.
inline double rate_accuracy(double tolerance) { return std::clamp(tolerance / 100, 1e-11, 1e-5); }

/// Checks a span, and returns how many output times it has.
std::size_t output_count(const Span& span, std::size_t columns);

}  // namespace lossq::detail
