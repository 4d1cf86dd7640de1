#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace lossq::detail {

/// One place in line: its chance, and that times how much faster than on average each server is
/// then coming free.
struct Place {
    double chance = 0, haste = 0;

    Place operator+(const Place& other) const {
        return {chance + other.chance, haste + other.haste};
    }
    Place operator*(double factor) const { return {chance * factor, haste * factor}; }
};

/// Those with `first`, `first + 1`, ... to go before they are at the head.
struct Places {
    double total() const;
    /// Adds empty places, so as to hold those from `from` to `to`.
    void cover(std::int64_t from, std::int64_t to);
    /// Moves the chances at each end that are no more than `negligible` inwards.
    void trim(double negligible);

    std::int64_t first = 0;
    std::vector<Place> all;
};

/// Busy servers do not come free as a Poisson stream. Just after one has, they are `echo` faster
/// than on average, together, and that fades at the rate `fading`. This is the tagged closure of a
/// stay with two phases, made linear.
struct Rhythm {
    double echo = 0, fading = 0;
    /// What a start adds to that, where only some classes can start before the one who waits.
    double drift = 0;
};

/// A place falls when a server comes free or one ahead gives up, and rises when a higher priority
/// comes. Falling from place 0 is the start of service.
class PlaceChain {
public:
    /// Of each place, set by the caller: the servers at work, the rate of giving up ahead, and the
    /// change in that rate with the haste.
    std::vector<double> working, giving_up, relief;

    /// Advances by `width`, with each server coming free at `hazard`. Returns the error.
    double try_step(const Places& places, double width, double hazard, double passing,
                    const Rhythm& rhythm);
    /// Swaps in the places at the end of the step.
    void accept(Places& places) { places.all.swap(next_); }

    /// At a Gauss point of the step: the chance of still waiting, and the rate of starting.
    struct Moment {
        double waiting, starting;
    };
    Moment at(std::size_t point) const;

    static constexpr std::size_t terms = 6;

private:
    /// A 2 by 2 matrix, as its columns.
    struct Block {
        Place by_chance, by_haste;

        Place operator()(const Place& place) const {
            return by_chance * place.chance + by_haste * place.haste;
        }
        Block operator()(const Block& other) const {
            return {(*this)(other.by_chance), (*this)(other.by_haste)};
        }
        Block inverse() const;
    };

    void factorise(bool starts, double alpha, double hazard, double passing, const Rhythm& rhythm);

    std::vector<Block> inverses_, from_above_;
    std::vector<Place> term_, solved_, next_;
    std::array<Moment, terms> moments_{};
};

}  // namespace lossq::detail
