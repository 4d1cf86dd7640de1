#include "tagged/waits/place_chain.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "transient/step_formula.hpp"

namespace lossq::detail {
namespace {

// A step expands exp(z) as (1 - t) sum L_m(1 / g) t^m, with t = -g z / (1 - g z) and Laguerre's
// polynomials. With this pole g it is of fifth order, damps all that is stiff, and needs one
// factorisation. The same terms give any moment within the step.
constexpr double laguerre_pole = 0.2;
using Laguerre = std::array<double, PlaceChain::terms>;

constexpr Laguerre laguerre(double position) {
    const double x = (1 + position) / 2 / laguerre_pole;
    Laguerre values{1, 1 - x};
    for (std::size_t m = 1; m + 1 < values.size(); ++m) {
        const auto n = static_cast<double>(m);
        values[m + 1] = ((2 * n + 1 - x) * values[m] - n * values[m - 1]) / (n + 1);
    }
    return values;
}

constexpr Laguerre at_step_end = laguerre(1),
                   at_gauss_points[] = {laguerre(gauss_positions[0]), laguerre(gauss_positions[1]),
                                        laguerre(gauss_positions[2])};

}  // namespace

double Places::total() const { return std::accumulate(all.begin(), all.end(), Place{}).chance; }

void Places::cover(std::int64_t from, std::int64_t to) {
    all.insert(all.begin(), static_cast<std::size_t>(first - from), Place{});
    all.resize(static_cast<std::size_t>(to - from + 1));
    first = from;
}

void Places::trim(double negligible) {
    if (all.empty()) return;
    const auto matters = [&](const Place& place) { return std::abs(place.chance) > negligible; };
    const auto end = std::find_if(all.rbegin(), all.rend() - 1, matters).base();
    const auto begin = std::find_if(all.begin(), end - 1, matters);
    *(end - 1) = std::accumulate(end, all.end(), *(end - 1));
    *begin = std::accumulate(all.begin(), begin, *begin);
    first += begin - all.begin();
    all.erase(end, all.end()), all.erase(all.begin(), begin);
}

PlaceChain::Block PlaceChain::Block::inverse() const {
    const double scale =
        1 / (by_chance.chance * by_haste.haste - by_haste.chance * by_chance.haste);
    return {Place{by_haste.haste, -by_chance.haste} * scale,
            Place{-by_haste.chance, by_chance.chance} * scale};
}

/// Eliminates from the last place. Unless the first place `starts`, nothing falls from it.
void PlaceChain::factorise(bool starts, double alpha, double hazard, double passing,
                           const Rhythm& rhythm) {
    const std::size_t size = working.size();
    inverses_.resize(size), from_above_.resize(size);
    // Each departure renews its own server. The rest of the fading comes with time.
    const double ageing = std::max(0.0, rhythm.fading + rhythm.echo - hazard);
    Block falling{};
    for (std::size_t i = size; i-- > 0;) {
        const double falls = i > 0 || starts, servers = falls * working[i],
                     any = std::min(servers, 1.0);
        const double down = servers * hazard + falls * giving_up[i],
                     echo = any * rhythm.echo * hazard;
        const double leaving = alpha + down + (i + 1 < size ? passing : 0);
        const double hastened = servers + falls * relief[i];
        Block pivot{{leaving, echo}, {hastened, leaving + ageing}};
        if (passing > 0 && i + 1 < size) {
            const Block back = falling(inverses_[i + 1]);
            pivot = {pivot.by_chance + back.by_chance * -passing,
                     pivot.by_haste + back.by_haste * -passing};
        }
        inverses_[i] = pivot.inverse(), from_above_[i] = inverses_[i](falling);
        falling = {{down, echo + any * rhythm.drift * hazard},
                   {hastened, down + any * (rhythm.echo - hazard)}};
    }
}

double PlaceChain::try_step(const Places& places, double width, double hazard, double passing,
                            const Rhythm& rhythm) {
    const std::size_t size = places.all.size();
    const double alpha = 1 / (laguerre_pole * width);
    factorise(places.first == 0, alpha, hazard, passing, rhythm);
    term_ = places.all, solved_.resize(size), next_.assign(size, {});
    for (std::size_t m = 0; m < terms; ++m) {
        Place above, sum;
        for (std::size_t i = size; i-- > 0;)
            solved_[i] = above = inverses_[i](term_[i] * alpha) + from_above_[i](above);
        for (std::size_t i = 1; passing > 0 && i < size; ++i)
            solved_[i] = solved_[i] + inverses_[i](solved_[i - 1]) * passing;
        for (std::size_t i = 0; i < size; ++i)
            sum = sum + solved_[i], next_[i] = next_[i] + solved_[i] * at_step_end[m],
            term_[i] = term_[i] + solved_[i] * -1;
        moments_[m] = {
            sum.chance,
            places.first == 0 ? working[0] * (hazard * solved_[0].chance + solved_[0].haste) : 0};
    }
    // Only the chance of being behind each place matters, and ripples cancel in that.
    double behind = 0, error = 0;
    for (std::size_t i = size; i-- > 0;)
        error = std::max(error, std::abs(behind += solved_[i].chance));
    // Nothing passes either end, so what piles up there is an error too.
    if (passing > 0)
        error = std::max(error, std::abs(next_.back().chance) * static_cast<double>(size));
    return places.first > 0 ? std::max(error, std::abs(next_[0].chance)) : error;
}

PlaceChain::Moment PlaceChain::at(std::size_t point) const {
    Moment sum{};
    for (std::size_t m = 0; m < terms; ++m) {
        sum.waiting += at_gauss_points[point][m] * moments_[m].waiting;
        sum.starting += at_gauss_points[point][m] * moments_[m].starting;
    }
    return sum;
}

}  // namespace lossq::detail
