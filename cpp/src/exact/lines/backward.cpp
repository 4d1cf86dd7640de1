#include "exact/lines/backward.hpp"

#include <algorithm>
#include <cmath>

#include "exact/lines/moves.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// Time is crossed this many ticks at once. More waste fewer terms, but notice later that the
/// values have stopped changing.
constexpr double ticks_at_once = 128;
/// A series is cut where this share of the accuracy is left, since many follow one another.
constexpr double series_share = 1e-3;
/// A change of this share of the largest value may be rounding alone.
constexpr double rounding_change = 2e-15;

}  // namespace

double Backward::Rows::sum(std::size_t row, const std::vector<double>& values) const {
    double total = 0;
    for (std::size_t i = first[row]; i < first[row + 1]; ++i)
        total += terms[i].weight * values[terms[i].place];
    return total;
}

Backward::Backward(const Places& places, double accuracy, Pacer& pacer)
    : places_(places),
      accuracy_(accuracy),
      pacer_(pacer),
      time_scale_(infinity),
      now_(places.space().size()),
      next_(now_) {
    for (const Problem::Stream& stream : places.problem().streams)
        time_scale_ = std::min({time_scale_, stream.stay->mean, 1 / impatience(stream)});
}

std::size_t Backward::stretch_at(double time) {
    time += time_fuzz(time);
    while (begins_.back() <= time) add_stretch();
    const auto later = std::upper_bound(begins_.begin(), begins_.end(), time);
    return static_cast<std::size_t>(later - begins_.begin()) - 1;
}

void Backward::add_stretch() {
    if (static_cast<double>(begins_.size()) > limits::jumps)
        check_limit(static_cast<double>(begins_.size()), limits::jumps,
                    "changes of servers and stays before the last wait ends",
                    "add servers, or give the line a patience");
    const Regime regime(places_.problem(), begins_.back());
    const auto known = std::find_if(chains_.begin(), chains_.end(),
                                    [&](const Chain& chain) { return chain.regime == regime; });
    chain_of_.push_back(static_cast<std::size_t>(known - chains_.begin()));
    if (known == chains_.end()) chains_.push_back(chain_under(regime));
    begins_.push_back(places_.problem().next_jump(begins_.back()));
    pacer_.pulse(200);
}

Backward::Chain Backward::chain_under(const Regime& regime) const {
    const LineSpace& space = places_.space();
    Chain chain{regime};
    Rows& rows = chain.moves;
    double leaving = 0;
    LineMoves moves(places_.problem(), space, regime);
    moves.on_reach = [&](const LineSpace::State& state, double rate) {
        leaving += rate;
        if (state.orders[0].length > 0) rows.terms.push_back({space.index(state), rate});
    };
    space.for_each([&](LineSpace::State& state, std::size_t place) {
        const Order order = state.orders[0];
        if (order.length == 0 || !moves.is_seated(state)) return;
        const std::size_t last = space.lines()[0].stream_at(order, order.length - 1);
        leaving = chain.giving_up.emplace_back(impatience(places_.problem().streams[last]));
        moves.serve(state), moves.give_up(state, 1);
        rows.terms.push_back({place, -leaving}), rows.end_row(place);
        chain.pace = std::max(chain.pace, leaving);
        pacer_.pulse(500);
    });
    // The clock must tick even where nothing moves.
    if (chain.pace == 0) chain.pace = 1 / places_.problem().end();
    for (Rows::Term& term : rows.terms) term.weight /= chain.pace;
    for (std::size_t row = 1; row < rows.first.size(); ++row)
        rows.terms[rows.first[row] - 1].weight += 1;
    return chain;
}

/// What becomes of each place at the moment when a stretch begins.
const Backward::Rows& Backward::seating(std::size_t stretch) {
    const auto [found, is_new] =
        seatings_.try_emplace({chain_of_[stretch - 1], chain_of_[stretch]});
    Rows& rows = found->second;
    if (!is_new) return rows;
    const LineSpace& space = places_.space();
    const LineMoves before(places_.problem(), space, chains_[chain_of_[stretch - 1]].regime),
        after(places_.problem(), space, chains_[chain_of_[stretch]].regime);
    space.for_each([&](LineSpace::State& state, std::size_t place) {
        if (!before.is_seated(state) || after.is_seated(state)) return;
        after.seat(state, 1, [&](const LineSpace::State& seated, double chance) {
            if (seated.orders[0].length > 0) rows.terms.push_back({space.index(seated), chance});
            pacer_.pulse(200);
        });
        rows.end_row(place);
    });
    return rows;
}

double Backward::fastest_pace() const {
    double fastest = 0;
    for (const Chain& chain : chains_) fastest = std::max(fastest, chain.pace);
    return fastest;
}

double Backward::largest(const Values& values) {
    const std::size_t stretch = stretch_at(values.time);
    double most = 0;
    for (const std::size_t place : chains_[chain_of_[stretch]].moves.places)
        most = std::max(most, values.of_place[place]);
    return most;
}

Backward::Values Backward::carry(Values values, double earlier, Adding adding) {
    latest_ = std::max(latest_, values.time);
    const std::size_t first = stretch_at(earlier);
    for (std::size_t stretch = std::max(first, stretch_at(values.time));; --stretch) {
        const double begin = begins_[stretch], from = std::max(earlier, begin);
        const bool is_steady =
            carry_within(chains_[chain_of_[stretch]], values.of_place, values.time - from, adding);
        if (stretch == first)
            return {std::move(values.of_place), earlier,
                    is_steady ? std::min(begin, earlier) : earlier};
        const Rows& rows = seating(stretch);
        for (std::size_t row = 0; row < rows.places.size(); ++row)
            values.of_place[rows.places[row]] = rows.sum(row, values.of_place);
        values.time = begin;
    }
}

bool Backward::carry_within(const Chain& chain, std::vector<double>& values, double length,
                            Adding adding) {
    const Rows& rows = chain.moves;
    const double each = adding == Adding::time ? 1 / chain.pace : 0;
    const double per_rate = adding == Adding::giving_up ? 1 / chain.pace : 0;
    const auto tick = [&] {
        for (std::size_t row = 0; row < rows.places.size(); ++row)
            next_[rows.places[row]] = rows.sum(row, now_) + each + per_rate * chain.giving_up[row];
        now_.swap(next_);
        pacer_.pulse(2.0 * static_cast<double>(rows.terms.size()) + 10);
    };
    const double allowed = accuracy_ * (adding == Adding::time ? time_scale_ : 1);
    double crossed = 0;
    for (double left = length * chain.pace; left > 0; left -= ticks_at_once) {
        if ((crossed += ticks_at_once) > limits::exact_steps)
            check_limit(crossed, limits::exact_steps, "inner steps of method 'exact'",
                        "the rates are too high for the waits, so use method 'chain'");
        for (const std::size_t place : rows.places) now_[place] = values[place];
        tick();
        // No later tick changes more than this one, and every stretch may leave as much out.
        double change = 0, most = 0;
        for (const std::size_t place : rows.places)
            change = std::max(change, std::abs(now_[place] - values[place])),
            most = std::max(most, values[place]);
        if (change <= std::max(allowed / (1 + latest_ * chain.pace), rounding_change * most))
            return true;

        const double mean = std::min(left, ticks_at_once);
        double weight = std::exp(-mean), rest = -std::expm1(-mean);
        for (const std::size_t place : rows.places) values[place] *= weight;
        for (double n = 1;; ++n, tick()) {
            weight *= mean / n;
            const bool is_last =
                n > mean && weight * mean < series_share * accuracy_ * (n + 1 - mean);
            if (is_last) weight = std::max(weight, rest);
            for (const std::size_t place : rows.places) values[place] += weight * now_[place];
            if (is_last) break;
            rest -= weight;
        }
    }
    return false;
}

}  // namespace lossq::detail
