#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

namespace lossq::detail {

/// Times closer than this are the same moment: 84 * (1 / 12) must not miss a jump at 7.
inline double time_fuzz(double time) { return 4e-15 * std::abs(time); }

/// A rate or a schedule: a sinusoid, or straight pieces that may jump and may repeat.
class Curve {
public:
    /// A straight piece, which ends where the next begins.
    struct Piece {
        double begin, first_value, last_value;
    };

    static Curve constant(double value);
    static Curve sinusoid(double mean, double relative_amplitude, double period);

    /// The first piece begins at 0. The last ends at `period`, or is level for ever if that is 0.
    static Curve from_pieces(std::vector<Piece> pieces, double period);

    /// Every value times `factor`.
    Curve scaled(double factor) const;

    /// The value from `time` on, and the value just before it.
    double at(double time) const { return evaluate(time, time_fuzz(time)); }
    double before(double time) const { return evaluate(time, -time_fuzz(time)); }

    double average(double from, double to) const;

    /// The first jump after `time`, or infinity.
    double next_jump(double time) const { return next_of(jumps_, time); }
    /// Like `next_jump`, but also stopping where the slope changes sharply.
    double next_corner(double time) const { return next_of(corners_, time); }
    double jump_count(double horizon) const;

    double maximum() const { return maximum_; }
    bool is_constant() const { return minimum_ == maximum_; }
    bool is_sinusoid() const { return pieces_.empty(); }
    bool drops_before(double horizon) const;
    /// Whether two schedules are alike at every time, as far as their tables show.
    bool has_steps_of(const Curve& other) const;

    /// 0 for a curve that does not repeat.
    double period() const { return period_; }
    const std::vector<Piece>& pieces() const { return pieces_; }

private:
    struct Position {
        double cycle;
        std::size_t piece;
        double offset;  // from the start of the cycle
    };

    Position locate(double time, double nudge) const;
    double piece_end(std::size_t piece) const;
    double value_in(std::size_t piece, double offset) const;
    double evaluate(double time, double nudge) const;
    double next_of(const std::vector<double>& moments, double time) const;

    double period_ = 0, minimum_ = 0, maximum_ = 0;
    double mean_ = 0, amplitude_ = 0;
    std::vector<Piece> pieces_;
    std::vector<double> area_before_, jumps_, corners_;
};

}  // namespace lossq::detail
