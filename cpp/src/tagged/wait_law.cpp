#include "tagged/wait_law.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/numbers.hpp"
#include "tagged/tridiagonal.hpp"
#include "tagged/tuning.hpp"

namespace lossq::detail {
namespace {

// A step expands exp(z) as (1 - t) sum L_m(1 / g) t^m, with t = -g z / (1 - g z) and Laguerre's
// polynomials. With these it is of fifth order, damps all that is stiff, and needs one
// factorisation. The same terms give any moment within the step.
constexpr std::size_t laguerre_terms = 6;
constexpr double laguerre_pole = 0.2;
using Laguerre = std::array<double, laguerre_terms>;

constexpr Laguerre laguerre(double along) {
    const double x = along / laguerre_pole;
    Laguerre values{1, 1 - x};
    for (std::size_t m = 1; m + 1 < values.size(); ++m) {
        const auto n = static_cast<double>(m);
        values[m + 1] = ((2 * n + 1 - x) * values[m] - n * values[m - 1]) / (n + 1);
    }
    return values;
}

constexpr double gauss_along(std::size_t point) { return (1 + gauss_positions[point]) / 2; }
constexpr Laguerre at_step_end = laguerre(1),
                   at_gauss_points[] = {laguerre(gauss_along(0)), laguerre(gauss_along(1)),
                                        laguerre(gauss_along(2))};

// Shares of a step's allowed error: what is left of a wait when it ends, and in a dropped place.
constexpr double unfollowed = 0.05, dropped_place = 1e-3;
constexpr double widest_growth = 4, sharpest_cut = 0.1, step_safety = 0.8;
// Past the end of a horizon, servers keep their last pace, as far as it is within this of the
// usual.
constexpr double lasting_pace = 2;

}  // namespace

WaitLaw::WaitLaw(TaggedPool& pool, const LineLog& log, std::size_t c, double accuracy, Pacer& pacer)
    : pool_(pool),
      log_(log),
      class_(c),
      patience_(pool.classes[c].patience),
      answer_time_(pool.problem.streams[pool.classes[c].stream].answer_time),
      accuracy_(accuracy),
      pacer_(pacer),
      term_totals_(laguerre_terms),
      term_starts_(laguerre_terms) {}

LineLog::Sight WaitLaw::sight_at(std::size_t c, double time) const {
    const Problem& problem = pool_.problem;
    const double end = problem.end();
    LineLog::Sight sight =
        log_.sight(c, log_.find(problem.span.periodic ? std::fmod(time, end) : time));
    if (time > end && !problem.span.periodic) {
        sight.hazard = std::clamp(sight.hazard, pool_.usual_hazard / lasting_pace,
                                  pool_.usual_hazard * lasting_pace);
        sight.excess *= std::exp(-pool_.usual_hazard * std::max(1.0, pool_.servers.at(end)) *
                                 (time - end) / (sight.excess + 1));
        for (std::size_t level = 0; level < pool_.classes[c].level; ++level)
            for (const std::size_t other : pool_.levels[level])
                if (const Curve& rate = *problem.streams[pool_.classes[other].stream].arrivals;
                    std::isinf(pool_.classes[other].room))
                    sight.passing += rate.at(time) - rate.at(end);
    }
    if (time > problem.end_of_demand()) sight.passing = 0;
    return sight;
}

/// How far the pool may be taken as its average.
double WaitLaw::steady_until(double time) const {
    const Problem& problem = pool_.problem;
    const double end = problem.end(), own = problem.span.periodic ? std::fmod(time, end) : time;
    const std::size_t last = log_.size() - 1,
                      node = std::min(log_.find(own).node + tagged::nodes_per_wait_step, last);
    if (node < last) return time + log_.time(node) - own;
    // The last steps of the pass set the pace, and far beyond it only the mean matters.
    const double pace = end - log_.time(last - std::min(last, tagged::nodes_per_wait_step));
    return time + std::max(pace, (time - end) / 4);
}

void WaitLaw::cover(std::int64_t first, std::int64_t last) {
    std::vector<double>& chance = places_.chance;
    chance.insert(chance.begin(), static_cast<std::size_t>(places_.first - first), 0.0);
    chance.resize(static_cast<std::size_t>(last - first + 1));
    places_.first = first;
}

void WaitLaw::set_rates(double arrival, double width, double servers) {
    constexpr double gauss = 0.2886751345948129;
    const double middle = arrival + waited_ + width / 2;
    LineLog::Sight pool;
    for (const double side : {-gauss, gauss})
        pool.add(0.5, sight_at(class_, middle + side * width));
    const double hazard = std::max(0.0, pool.hazard), excess = std::max(0.0, pool.excess);
    const double passing = std::max(0.0, pool.passing), higher = std::max(0.0, pool.higher);

    // Room for wherever the step can lead. Too little above shows as an error.
    const auto count = static_cast<std::int64_t>(places_.chance.size());
    const double fall =
        places_.first == 0
            ? 0
            : 4 * width * std::max(down_.empty() ? infinity : down_.back(), servers * hazard) + 20;
    cover(places_.first -
              static_cast<std::int64_t>(std::min(fall, static_cast<double>(places_.first))),
          places_.first + count - 1 + (passing > 0 ? 8 + count / 4 : 0));

    const std::size_t size = places_.chance.size();
    const TaggedPool::Level& equals = pool_.levels[pool_.classes[class_].level];
    down_.assign(size, 0.0), rates_.resize(size);
    double waiting = 0;
    for (const std::size_t c : equals) {
        const double weight =
            equals.size() > 1 ? std::max(sight_at(c, arrival).waiting, 1e-100) : 1;
        waiting += weight;
        Patience& patience = pool_.classes[c].patience;
        if (patience.is_endless()) continue;
        patience.fill_rates(patience.stage_at(waited_ + width / 2), pool.capacity, places_.first,
                            size, rates_.data());
        for (std::size_t i = 0; i < size; ++i) down_[i] += weight * rates_[i];
    }
    for (std::size_t i = 0; i < size; ++i) {
        const double place = static_cast<double>(places_.first) + static_cast<double>(i);
        const double busy = std::min(place, excess), ahead = place - busy;
        const double passed = higher > 0 ? ahead * higher / (ahead + higher) : 0;
        down_[i] = (servers + busy) * hazard + (ahead - passed) * down_[i] / waiting +
                   passed * std::max(0.0, pool.higher_giving_up);
    }
    up_.assign(size, passing), loss_.assign(size, 0.0);
    if (places_.first == 0) loss_[0] = down_[0];
}

/// Returns its error over that allowed.
double WaitLaw::try_step(double width) {
    const std::size_t size = places_.chance.size();
    const double alpha = 1 / (laguerre_pole * width);
    inverse_.resize(size), solved_.resize(size), next_.assign(size, 0.0);
    factorise(alpha, loss_.data(), up_.data(), down_.data(), size, inverse_.data());
    term_ = places_.chance;
    for (std::size_t m = 0; m < laguerre_terms; ++m) {
        for (std::size_t i = 0; i < size; ++i) solved_[i] = alpha * term_[i];
        substitute(up_.data(), down_.data(), inverse_.data(), size, solved_.data());
        for (std::size_t i = 0; i < size; ++i)
            next_[i] += at_step_end[m] * solved_[i], term_[i] -= solved_[i];
        term_totals_[m] = sum_of(solved_), term_starts_[m] = solved_[0] * loss_[0];
    }
    // Only the chance of being behind each place matters, and ripples cancel in that.
    double behind = 0, error = 0;
    for (std::size_t i = size; i-- > 0;) error = std::max(error, std::abs(behind += solved_[i]));
    if (up_[0] > 0) error = std::max(error, std::abs(next_.back()) * static_cast<double>(size));
    pacer_.pulse(30.0 * static_cast<double>(size));
    return error * patience_.survival(waited_) / allowed_;
}

void WaitLaw::finish_step(double width) {
    double starts = 0, starts_in_time = 0;
    for (std::size_t point = 0; point < 3; ++point) {
        const Laguerre& weights = at_gauss_points[point];
        const double survival = patience_.survival(waited_ + gauss_along(point) * width);
        const double waiting =
            std::inner_product(weights.begin(), weights.end(), term_totals_.begin(), 0.0);
        const double starting = gauss_weights[point] *
                                std::max(1e-100, std::inner_product(weights.begin(), weights.end(),
                                                                    term_starts_.begin(), 0.0));
        outcome_.wait += gauss_weights[point] * width * survival * waiting;
        starts += starting, starts_in_time += starting * survival;
    }
    std::vector<double>& chance = places_.chance;
    chance.swap(next_);
    const double started = left_ - sum_of(chance), served = started * starts_in_time / starts;
    outcome_.abandoned += started - served, left_ -= started;
    if (waited_ < answer_time_) outcome_.late -= served;

    const auto matters = [&](double each) {
        return std::abs(each) * static_cast<double>(chance.size()) > dropped_place * allowed_;
    };
    const auto last = std::find_if(chance.rbegin(), chance.rend() - 1, matters).base();
    const auto first = std::find_if(chance.begin(), last - 1, matters);
    *(last - 1) += std::accumulate(last, chance.end(), 0.0),
        *first += std::accumulate(chance.begin(), first, 0.0);
    places_.first += first - chance.begin();
    chance.erase(std::copy(first, last, chance.begin()), chance.end());
}

/// At this very moment, which beats giving up at it.
void WaitLaw::start(double chance) {
    const double served = chance * patience_.survival(waited_ * (1 - 1e-12));
    outcome_.abandoned += chance - served, left_ -= chance;
    if (waited_ <= answer_time_) outcome_.late -= served;
}

void WaitLaw::change_servers(double by) {
    std::vector<double>& chance = places_.chance;
    places_.first -= static_cast<std::int64_t>(by);
    if (places_.first >= 0) return;
    const auto end =
        chance.begin() + std::min(-places_.first, static_cast<std::int64_t>(chance.size()));
    start(std::accumulate(chance.begin(), end, 0.0));
    chance.erase(chance.begin(), end);
    places_.first = 0;
}

WaitOutcome WaitLaw::follow(const LineLog::Moment& moment, double servers) {
    log_.places(class_, moment, places_);
    std::vector<double>& chance = places_.chance;
    const double delayed = sum_of(chance);
    if (delayed > 0)
        for (double& each : chance) each /= delayed;
    else
        places_ = {0, {1.0}};
    allowed_ = std::min(accuracy_ / std::max(delayed, accuracy_), tagged::coarsest_wait);
    waited_ = 0, left_ = 1, outcome_ = {0, 1, 0}, down_.clear();

    const double arrival = moment.time;
    double change = pool_.servers.next_jump(arrival);
    if (pool_.servers.at(arrival) != servers) change = arrival;
    double width = std::sqrt(static_cast<double>(chance.size()) + 1) /
                   (std::max(servers, 1.0) * pool_.usual_hazard);
    while (!chance.empty()) {
        if (waited_ >= change - arrival) {
            change_servers(pool_.servers.at(change) - servers);
            servers = pool_.servers.at(change), change = pool_.servers.next_jump(change);
            continue;
        }
        const double unsettled = left_ * patience_.survival(waited_);
        if (unsettled <= unfollowed * allowed_) break;
        if (servers == 0 && change == infinity) {
            outcome_.wait += left_ * patience_.time_left(waited_);
            break;
        }
        double until = std::min(
            {waited_ + width, change - arrival, steady_until(arrival + waited_) - arrival});
        if (waited_ < answer_time_) until = std::min(until, answer_time_);
        for (const std::size_t c : pool_.levels[pool_.classes[class_].level])
            until = std::min(until, pool_.classes[c].patience.smooth_until(waited_));
        const double step = std::max(until - waited_, 1e-12 * waited_ + 1e-200);
        set_rates(arrival, step, servers);
        const double error = try_step(step);
        const double ideal =
            step *
            std::max(sharpest_cut, step_safety * std::pow(error + 1e-30, -1.0 / laguerre_terms));
        width = std::min(ideal, std::max(width, widest_growth * step));
        if (error <= 1) finish_step(step), waited_ = std::max(until, waited_ + step * (1 - 1e-9));
    }
    outcome_.abandoned +=
        left_ * (1 - (servers == 0 && change == infinity ? patience_.is_endless()
                                                         : patience_.survival(waited_)));
    if (servers > 0 && waited_ < answer_time_) outcome_.late -= left_ * patience_.survival(waited_);
    return outcome_;
}

}  // namespace lossq::detail
