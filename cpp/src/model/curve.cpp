#include "model/curve.hpp"

#include <algorithm>
#include <utility>

#include "support/numbers.hpp"

namespace lossq::detail {

Curve Curve::constant(double value) { return from_pieces({{0, value, value}}, 0); }

Curve Curve::sinusoid(double mean, double relative_amplitude, double period) {
    if (mean * relative_amplitude == 0) return constant(mean);
    Curve curve;
    curve.period_ = period;
    curve.mean_ = mean;
    curve.amplitude_ = mean * relative_amplitude;
    curve.minimum_ = mean - std::abs(curve.amplitude_);
    curve.maximum_ = mean + std::abs(curve.amplitude_);
    return curve;
}

Curve Curve::from_pieces(std::vector<Piece> pieces, double period) {
    Curve curve;
    curve.period_ = period;
    curve.pieces_ = std::move(pieces);
    curve.minimum_ = infinity;
    curve.area_before_.push_back(0);
    const std::size_t count = curve.pieces_.size();
    const auto width = [&](std::size_t i) { return curve.piece_end(i) - curve.pieces_[i].begin; };
    const auto slope = [&](std::size_t i) {
        return (curve.pieces_[i].last_value - curve.pieces_[i].first_value) / width(i);
    };
    for (std::size_t i = 0; i < count; ++i) {
        const Piece& piece = curve.pieces_[i];
        const double higher = std::max(piece.first_value, piece.last_value);
        curve.minimum_ = std::min({curve.minimum_, piece.first_value, piece.last_value});
        curve.maximum_ = std::max(curve.maximum_, higher);
        if (std::isfinite(width(i)))
            curve.area_before_.push_back(curve.area_before_.back() +
                                         width(i) * (piece.first_value + piece.last_value) / 2);
        if (i == 0 && period == 0) continue;
        const std::size_t previous = (i + count - 1) % count;
        const bool jumps = curve.pieces_[previous].last_value != piece.first_value;
        // Finely sampled smooth curves bend by less than this at each knot.
        const double bend =
            std::abs(slope(i) - slope(previous)) * std::min(width(i), width(previous));
        if (jumps) curve.jumps_.push_back(piece.begin);
        if (jumps || bend > 1e-6 * higher) curve.corners_.push_back(piece.begin);
    }
    return curve;
}

Curve Curve::scaled(double factor) const {
    if (is_sinusoid()) return sinusoid(mean_ * factor, amplitude_ / mean_, period_);
    std::vector<Piece> pieces = pieces_;
    for (Piece& piece : pieces) piece.first_value *= factor, piece.last_value *= factor;
    return from_pieces(std::move(pieces), period_);
}

Curve::Position Curve::locate(double time, double nudge) const {
    const double cycle = period_ > 0 ? std::floor((time + nudge) / period_) : 0;
    const double offset = time - cycle * period_;
    const auto after =
        std::upper_bound(pieces_.begin() + 1, pieces_.end(), offset + nudge,
                         [](double moment, const Piece& piece) { return moment < piece.begin; });
    return {cycle, static_cast<std::size_t>(after - pieces_.begin()) - 1, offset};
}

double Curve::piece_end(std::size_t piece) const {
    if (piece + 1 < pieces_.size()) return pieces_[piece + 1].begin;
    return period_ > 0 ? period_ : infinity;
}

double Curve::value_in(std::size_t index, double offset) const {
    const Piece& piece = pieces_[index];
    if (piece.first_value == piece.last_value) return piece.first_value;
    const double along = (offset - piece.begin) / (piece_end(index) - piece.begin);
    return piece.first_value + (piece.last_value - piece.first_value) * std::clamp(along, 0.0, 1.0);
}

double Curve::evaluate(double time, double nudge) const {
    if (is_sinusoid()) return mean_ + amplitude_ * std::sin(2 * pi * time / period_);
    if (is_constant()) return maximum_;
    const Position position = locate(time, nudge);
    return value_in(position.piece, position.offset);
}

double Curve::average(double from, double to) const {
    if (is_constant()) return maximum_;
    if (!(to > from)) return at(from);
    if (is_sinusoid()) {
        const double half_angle = pi * (to - from) / period_;
        return mean_ + amplitude_ * std::sin(pi * (from + to) / period_) * std::sin(half_angle) /
                           half_angle;
    }
    const Position a = locate(from, time_fuzz(from)), b = locate(to, -time_fuzz(to));
    const double first = value_in(a.piece, a.offset), last = value_in(b.piece, b.offset);
    if (std::pair(a.cycle, a.piece) >= std::pair(b.cycle, b.piece)) return (first + last) / 2;
    // The two end pieces are taken on their own, so that a short interval loses no digits.
    const double head = (piece_end(a.piece) - a.offset) * (first + pieces_[a.piece].last_value) / 2;
    const double tail =
        (b.offset - pieces_[b.piece].begin) * (pieces_[b.piece].first_value + last) / 2;
    const double between = (b.cycle - a.cycle) * area_before_.back() - area_before_[a.piece + 1] +
                           area_before_[b.piece];
    return std::clamp((head + between + tail) / (to - from), minimum_, maximum_);
}

double Curve::next_of(const std::vector<double>& moments, double time) const {
    if (moments.empty()) return infinity;
    const double after = time + time_fuzz(time);
    const double start = period_ > 0 ? std::floor(after / period_) * period_ : 0;
    const auto next = std::upper_bound(moments.begin(), moments.end(), after - start);
    if (next != moments.end()) return start + *next;
    return period_ > 0 ? start + period_ + moments.front() : infinity;
}

double Curve::jump_count(double horizon) const {
    if (period_ > 0) return static_cast<double>(jumps_.size()) * std::ceil(horizon / period_);
    return static_cast<double>(std::upper_bound(jumps_.begin(), jumps_.end(), horizon) -
                               jumps_.begin());
}

bool Curve::drops_before(double horizon) const {
    for (double time = next_jump(0); time <= horizon; time = next_jump(time))
        if (at(time) < before(time)) return true;
    return false;
}

bool Curve::has_steps_of(const Curve& other) const {
    if (is_constant() && other.is_constant()) return maximum_ == other.maximum_;
    const auto is_same = [](const Piece& p, const Piece& q) {
        return p.begin == q.begin && p.first_value == q.first_value;
    };
    return period_ == other.period_ &&
           std::equal(pieces_.begin(), pieces_.end(), other.pieces_.begin(), other.pieces_.end(),
                      is_same);
}

}  // namespace lossq::detail
