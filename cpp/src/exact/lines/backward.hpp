#pragma once

#include <deque>
#include <map>
#include <utility>
#include <vector>

#include "exact/lines/places.hpp"
#include "exact/regime.hpp"

namespace lossq::detail {

/// The backward equations of one who is last in a line. No arrival matters to such a customer, so
/// they change only with the regime, and are solved by uniformisation.
class Backward {
public:
    /// An expectation from each place. It is 0 for one who has left the line.
    struct Values {
        std::vector<double> of_place;
        double time;
        double holds_from = time;  ///< they are the same back to here
    };

    /// What is added up on the way: nothing, the time in line, or 1 for giving up.
    enum class Adding { nothing, time, giving_up };

    /// `accuracy` is in chances, and in times as a share of `time_scale`.
    Backward(const Places& places, double accuracy, Pacer& pacer);

    /// The values at an `earlier` time.
    Values carry(Values values, double earlier, Adding adding);

    /// The stretch of one regime that holds at `time`, and its end.
    std::size_t stretch_at(double time);
    double end_of(std::size_t stretch) const { return begins_[stretch + 1]; }
    /// The fastest that a place is left, in a stretch and in all that have been met.
    double pace(std::size_t stretch) const { return chains_[chain_of_[stretch]].pace; }
    double fastest_pace() const;
    /// The shortest mean stay or patience.
    double time_scale() const { return time_scale_; }
    /// The largest value among the places that can be held at its time.
    double largest(const Values& values);

private:
    /// Each of `places` gets a weighted sum over other places.
    struct Rows {
        struct Term {
            std::size_t place;
            double weight;
        };
        void end_row(std::size_t place) { places.push_back(place), first.push_back(terms.size()); }
        double sum(std::size_t row, const std::vector<double>& values) const;

        std::vector<std::size_t> places, first{0};
        std::vector<Term> terms;
    };

    /// One regime, as the chances of a move at each tick of a Poisson clock.
    struct Chain {
        Regime regime;
        Rows moves = {};
        std::vector<double> giving_up = {};  // a rate, per row
        double pace = 0;
    };

    void add_stretch();
    Chain chain_under(const Regime& regime) const;
    const Rows& seating(std::size_t stretch);
    /// Returns whether the values had stopped changing.
    bool carry_within(const Chain& chain, std::vector<double>& values, double length,
                      Adding adding);

    const Places& places_;
    const double accuracy_;
    Pacer& pacer_;
    double time_scale_;
    double latest_ = 0;  // the latest time that values have been carried from
    std::deque<Chain> chains_;
    std::vector<double> begins_{0};  // of each stretch, and of the next to be found
    std::vector<std::size_t> chain_of_;
    std::map<std::pair<std::size_t, std::size_t>, Rows> seatings_;  // by the chains on either side
    std::vector<double> now_, next_;
};

}  // namespace lossq::detail
