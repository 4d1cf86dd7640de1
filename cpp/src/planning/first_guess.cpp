#include "planning/first_guess.hpp"

#include <algorithm>
#include <cmath>
#include <lossq/stationary.hpp>
#include <map>

#include "planning/advice.hpp"
#include "planning/line_formula.hpp"
#include "planning/tuning.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// Equal cells of time over the run.
struct Grid {
    std::size_t count;
    double width;
    bool wraps;

    double middle(std::size_t cell) const { return (static_cast<double>(cell) + 0.5) * width; }
};

/// The time that one visit spends in each cell from its own on, and beyond those followed.
struct Footprint {
    std::vector<double> by_lag;
    double beyond = 0;
};

Footprint footprint(const StayLaw& stay, const Grid& grid) {
    Footprint print{{std::min(stay.mean, grid.width / 2)}};
    double left = stay.mean - print.by_lag[0], survival = 1;
    while (print.by_lag.size() < grid.count && survival > planning::unfollowed_tail) {
        survival = stay.survival(static_cast<double>(print.by_lag.size()) * grid.width);
        print.by_lag.push_back(std::min(left, survival * grid.width));
        left -= print.by_lag.back();
    }
    (print.by_lag.size() < grid.count ? print.by_lag[0] : print.beyond) += left;
    return print;
}

/// What is offered to one pool in one cell of time, at a level of demand of 1.
struct Offer {
    double rate = 0;
    double load = 0, squares = 0;  // the mean and the variance of the servers wanted
};

/// Arrivals that links bring are taken as steady, at `routed`.
void add_stream(const Problem::Stream& stream, double need, double routed, const Grid& grid,
                std::vector<Offer>& offers) {
    std::map<const StayLaw*, Footprint> prints;
    std::vector<double> present(2 * grid.count);
    double lingering = 0;
    for (std::size_t cell = 0; cell < grid.count; ++cell) {
        const double middle = grid.middle(cell);
        const double rate =
            routed + stream.arrivals->average(middle - grid.width / 2, middle + grid.width / 2);
        const StayLaw& stay = stream.stay->admitted_at(middle);
        Footprint& print = prints[&stay];
        if (print.by_lag.empty()) print = footprint(stay, grid);
        for (std::size_t lag = 0; lag < print.by_lag.size(); ++lag)
            present[cell + lag] += rate * print.by_lag[lag];
        lingering += rate * print.beyond / static_cast<double>(grid.count);
        offers[cell].rate += rate;
    }
    for (std::size_t cell = 0; cell < grid.count; ++cell) {
        const double earlier = grid.wraps
                                   ? present[cell + grid.count] + lingering
                                   : static_cast<double>(stream.initial.count) *
                                         std::exp(-share(grid.middle(cell), stream.stay->mean));
        offers[cell].load += (present[cell] + earlier) * need;
        offers[cell].squares += (present[cell] + earlier) * need * need;
    }
}

/// A formula of servers and load, in units of the typical need, over the offers and the levels of
/// demand.
template <class Formula>
double guessed_loss(const Formula& formula, const std::vector<Offer>& offers, const Levels& demand,
                    Measure measure, double servers) {
    double offered = 0, lost = 0, peak = 0;
    for (const Offer& offer : offers) {
        if (offer.load <= 0) continue;
        const double unit = offer.squares / offer.load;
        double weight = 0, blocked = 0;
        for (std::size_t level = 0; level < demand.factors().size(); ++level) {
            const double factor = demand.factors()[level], own = demand.weights()[level] * factor;
            const double load = std::min(factor * offer.load / unit, largest_advised_load);
            weight += own, blocked += own * formula(servers / unit, load);
        }
        offered += offer.rate * weight, lost += offer.rate * blocked;
        peak = std::max(peak, share(blocked, weight));
    }
    return measure == Measure::peak ? peak : share(lost, offered);
}

double mean_load(const std::vector<Offer>& offers) {
    double sum = 0;
    for (const Offer& offer : offers) sum += offer.load;
    return share(sum, static_cast<double>(offers.size()));
}

Grid grid_for(const Problem& problem, const Requirements& requirements, std::size_t pool) {
    double shortest = infinity;
    for (const std::size_t k : problem.pools[pool].streams)
        shortest = std::min(shortest, problem.streams[k].stay->mean);
    const double wanted =
        planning::cells_per_stay *
        std::max(problem.end() / shortest, static_cast<double>(requirements.shift_count()));
    const double count =
        std::ceil(std::clamp(wanted, planning::fewest_cells, planning::most_cells));
    return {static_cast<std::size_t>(count), problem.end() / count, problem.span.periodic};
}

/// A shift too short to hold the middle of a cell takes the cell in which it starts.
std::vector<std::vector<Offer>> by_shift(const std::vector<Offer>& offers, const Grid& grid,
                                         const Requirements& requirements) {
    if (!requirements.shift_index) return {offers};
    std::vector<std::vector<Offer>> parts(requirements.shift_count());
    for (std::size_t cell = 0; cell < grid.count; ++cell)
        parts[static_cast<std::size_t>(requirements.shift_index->at(grid.middle(cell)))].push_back(
            offers[cell]);
    for (std::size_t shift = 0; shift < parts.size(); ++shift)
        if (const double cell = requirements.shifts[shift] / grid.width;
            parts[shift].empty() && cell < static_cast<double>(grid.count))
            parts[shift].push_back(offers[static_cast<std::size_t>(cell)]);
    return parts;
}

}  // namespace

Capacity first_guess(const Problem& problem, const Requirements& requirements,
                     const std::vector<double>& routed, Pacer& pacer) {
    Capacity capacity = requirements.level_capacity(0);
    for (const std::size_t pool : requirements.planned) {
        const Grid grid = grid_for(problem, requirements, pool);
        std::vector<Offer> offers(grid.count);
        double target = 1;
        for (const std::size_t k : problem.pools[pool].streams) {
            const Problem::Stream& stream = problem.streams[k];
            add_stream(stream, static_cast<double>(stream.need(pool)), routed[k], grid, offers);
            if (!stream.can_wait()) target = std::min(target, requirements.target_for(k));
        }
        std::vector<LineFormula> lines;
        for (const Bound& bound : line_bounds(problem, requirements, pool))
            lines.emplace_back(problem.streams[*bound.index], bound);
        std::size_t entry = pool * requirements.shift_count();
        for (const std::vector<Offer>& part : by_shift(offers, grid, requirements))
            capacity[entry++] =
                fewest_servers(most_servers(problem, pool), [&](std::int64_t count) {
                    pacer.pulse(1e2 * static_cast<double>(part.size()));
                    const auto meets = [&](const auto& formula, double limit) {
                        return guessed_loss(formula, part, problem.demand, requirements.measure,
                                            static_cast<double>(count)) <= limit;
                    };
                    const auto meets_line = [&](const LineFormula& line) {
                        return meets(
                            [&](double servers, double load) {
                                return line(static_cast<std::int64_t>(servers), load);
                            },
                            line.limit());
                    };
                    return (target == 1 || meets(erlang_b, target)) &&
                           std::all_of(lines.begin(), lines.end(), meets_line) &&
                           (!requirements.max_utilisation ||
                            mean_load(part) <=
                                *requirements.max_utilisation * static_cast<double>(count));
                });
    }
    return capacity;
}

}  // namespace lossq::detail
