#include <cmath>
#include <limits>
#include <lossq/rate.hpp>
#include <utility>

#include "model/access.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq {
namespace {

using namespace detail;

void check_table(const std::vector<double>& times, const std::vector<double>& values,
                 std::optional<double> period) {
    check_same_length("times", times.size(), "values", values.size());
    if (times.empty()) throw InvalidArgument("times must hold at least one time, got none");
    check_all_non_negative("times", times);
    check_all_non_negative("values", values);
    for (std::size_t i = 1; i < times.size(); ++i)
        if (times[i] <= times[i - 1])
            refuse(indexed("times", i), times[i],
                   "greater than the time before it, " + text(times[i - 1]));
    if (period) check_duration("period", *period);
}

Curve step_curve(const std::vector<double>& times, const std::vector<double>& values,
                 std::optional<double> period) {
    check_table(times, values, period);
    if (period && times.back() >= *period)
        refuse(indexed("times", times.size() - 1), times.back(),
               "less than the period, " + text(*period));
    if (!period && times[0] > 0)
        refuse("times[0]", times[0], "0, so that a value holds from the start (or give a period)");

    std::vector<Curve::Piece> pieces;
    if (times[0] > 0) pieces.push_back({0, values.back(), values.back()});
    for (std::size_t i = 0; i < times.size(); ++i)
        pieces.push_back({times[i], values[i], values[i]});
    return Curve::from_pieces(std::move(pieces), period.value_or(0));
}

}  // namespace

Rate::Rate(Curve curve) : curve_(std::make_shared<const Curve>(std::move(curve))) {}

Rate::Rate(double constant) {
    check_non_negative("arrivals", constant);
    curve_ = std::make_shared<const Curve>(Curve::constant(constant));
}

Rate Rate::sinusoid(double mean, double relative_amplitude, double period) {
    check_non_negative("mean", mean);
    if (!(std::abs(relative_amplitude) <= 1))
        refuse("relative_amplitude", relative_amplitude,
               "between -1 and 1, so that the rate is never negative");
    check_duration("period", period);
    return Rate(Curve::sinusoid(mean, relative_amplitude, period));
}

Rate Rate::piecewise(const std::vector<double>& times, const std::vector<double>& values,
                     std::optional<double> period) {
    return Rate(step_curve(times, values, period));
}

Rate Rate::interpolated(const std::vector<double>& times, const std::vector<double>& values,
                        std::optional<double> period) {
    check_table(times, values, period);
    if (period && times.back() > *period)
        refuse(indexed("times", times.size() - 1), times.back(),
               "at most the period, " + text(*period));

    double at_start = values.front(), at_end = values.back();
    if (period) {
        const double tail = *period - times.back(), gap = tail + times.front();
        if (gap > 0) at_start = at_end += (values.front() - values.back()) * (tail / gap);
        if (times.front() == 0 && gap > 0) at_end = values.front();
    }
    std::vector<Curve::Piece> pieces;
    if (times.front() > 0) pieces.push_back({0, at_start, values.front()});
    for (std::size_t i = 0; i + 1 < times.size(); ++i)
        pieces.push_back({times[i], values[i], values[i + 1]});
    if (!period || times.back() < *period) pieces.push_back({times.back(), values.back(), at_end});
    return Rate(Curve::from_pieces(std::move(pieces), period.value_or(0)));
}

Rate Rate::function(BatchFunction rate) {
    if (!rate) throw InvalidArgument("arrivals must be a function, got an empty one");
    Rate result;
    result.function_ = std::move(rate);
    return result;
}

double Rate::operator()(double time) const {
    if (!std::isfinite(time)) refuse("time", time, "finite");
    if (curve_) return curve_->at(time);
    double value = 0;
    function_(&time, &value, 1);
    return value;
}

Rate Rate::scaled(double factor) const {
    check_non_negative("factor", factor);
    if (curve_) {
        check_non_negative("the scaled arrivals", curve_->maximum() * factor);
        return Rate(curve_->scaled(factor));
    }
    return function([rate = function_, factor](const double* times, double* values, std::size_t n) {
        rate(times, values, n);
        for (std::size_t i = 0; i < n; ++i) values[i] *= factor;
    });
}

RatePieces detail::pieces_of(const Rate& rate) {
    RatePieces pieces{{}, Access::curve(rate)->period()};
    for (const Curve::Piece& piece : Access::curve(rate)->pieces())
        pieces.table.insert(pieces.table.end(), {piece.begin, piece.first_value, piece.last_value});
    return pieces;
}

Rate detail::rate_from(const RatePieces& given) {
    std::vector<Curve::Piece> pieces;
    for (std::size_t i = 0; i + 2 < given.table.size(); i += 3)
        pieces.push_back({given.table[i], given.table[i + 1], given.table[i + 2]});
    if (pieces.empty()) throw InvalidArgument("pieces must hold at least one piece, got none");
    return Access::rate(Curve::from_pieces(std::move(pieces), given.period));
}

Servers::Servers(std::int64_t constant) {
    check_whole("servers", static_cast<double>(constant), 0, limits::servers);
    curve_ = std::make_shared<const Curve>(Curve::constant(static_cast<double>(constant)));
}

Servers Servers::piecewise(const std::vector<double>& times, const std::vector<double>& values,
                           std::optional<double> period) {
    for (std::size_t i = 0; i < values.size(); ++i)
        check_whole(indexed("servers.values", i), values[i], 0, limits::servers);
    Servers servers;
    servers.curve_ = std::make_shared<const Curve>(step_curve(times, values, period));
    return servers;
}

Servers Servers::unlimited() {
    Servers servers;
    servers.curve_ = std::make_shared<const Curve>(Curve::constant(infinity));
    return servers;
}

bool Servers::is_unlimited() const { return std::isinf(curve_->maximum()); }

std::int64_t Servers::operator()(double time) const {
    if (!std::isfinite(time)) refuse("time", time, "finite");
    if (is_unlimited()) return std::numeric_limits<std::int64_t>::max();
    return static_cast<std::int64_t>(curve_->at(time));
}

}  // namespace lossq
