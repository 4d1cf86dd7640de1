#pragma once

#include <lossq/export.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

namespace lossq {

namespace detail {
class Curve;
struct Access;
}  // namespace detail

/// Fills `values[i]` for each of `count` points. Batches keep calls into other languages few.
using BatchFunction = std::function<void(const double* points, double* values, std::size_t count)>;

/// An arrival rate over time. Immutable and cheap to copy.
class LOSSQ_API Rate {
public:
    Rate(double constant);

    /// `mean * (1 + relative_amplitude * sin(2 pi t / period))`.
    static Rate sinusoid(double mean, double relative_amplitude, double period);

    /// `values[i]` holds from `times[i]` on.
    static Rate piecewise(const std::vector<double>& times, const std::vector<double>& values,
                          std::optional<double> period = {});

    /// Straight lines between the points; level outside them unless there is a period.
    static Rate interpolated(const std::vector<double>& times, const std::vector<double>& values,
                             std::optional<double> period = {});

    /// Any function of time. It is sampled before each run, possibly on a worker thread.
    static Rate function(BatchFunction rate);

    double operator()(double time) const;

    Rate scaled(double factor) const;

private:
    friend struct detail::Access;
    explicit Rate(detail::Curve curve);
    Rate() = default;

    std::shared_ptr<const detail::Curve> curve_;
    BatchFunction function_;
};

/// The number of servers over time. When it drops, those in service finish.
class LOSSQ_API Servers {
public:
    Servers(std::int64_t constant);

    /// `values[i]`, a whole number, holds from `times[i]` on.
    static Servers piecewise(const std::vector<double>& times, const std::vector<double>& values,
                             std::optional<double> period = {});

    /// As many as are wanted, to ask what the demand alone would fill.
    static Servers unlimited();
    bool is_unlimited() const;

    /// The largest `std::int64_t` if they are unlimited.
    std::int64_t operator()(double time) const;

private:
    friend struct detail::Access;
    Servers() = default;

    std::shared_ptr<const detail::Curve> curve_;
};

namespace detail {

/// A sampled rate as plain numbers, so that the Python layer can pickle it.
struct RatePieces {
    std::vector<double> table;  // rows of a start, a first value and a last value
    double period;
};
RatePieces pieces_of(const Rate& rate);
Rate rate_from(const RatePieces& pieces);

}  // namespace detail
}  // namespace lossq
