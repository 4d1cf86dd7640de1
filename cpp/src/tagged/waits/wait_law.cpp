#include "tagged/waits/wait_law.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/numbers.hpp"
#include "tagged/tuning.hpp"

namespace lossq::detail {
namespace {

// Shares of a step's allowed error: what is left of a wait when it ends, and in dropped places.
constexpr double unfollowed = 0.05, dropped_places = 1e-2;
constexpr double widest_growth = 4, sharpest_cut = 0.1, step_safety = 0.8;
// A step has room to fall this many times as far as expected, and this many places more each way.
constexpr double fall_margin = 3, spare_places = 8;
// Past the end of a horizon, servers keep their last pace, as far as it is within this of the
// usual.
constexpr double lasting_pace = 2;
// In a cycle, higher priorities go on passing for so many mean waits, or at most so many starts.
constexpr double followed_waits = 200, followed_starts = 3e4;

}  // namespace

WaitLaw::WaitLaw(TaggedPool& pool, const LineLog& log, std::size_t c, double accuracy, Pacer& pacer)
    : pool_(pool),
      log_(log),
      class_(c),
      equals_(pool.levels[pool.classes[c].level]),
      patience_(pool.classes[c].patience),
      answer_time_(pool.problem.streams[pool.classes[c].stream].answer_time),
      accuracy_(accuracy),
      pacer_(pacer) {}

Sight WaitLaw::sight_at(double time) const {
    const Problem& problem = pool_.problem;
    const double end = problem.end();
    Sight sight =
        log_.sight(class_, log_.find(problem.span.periodic ? std::fmod(time, end) : time));
    if (time > end && !problem.span.periodic) {
        sight.hazard = std::clamp(sight.hazard, pool_.usual_hazard / lasting_pace,
                                  pool_.usual_hazard * lasting_pace);
        sight.excess *= std::exp(-pool_.usual_hazard * std::max(1.0, pool_.servers.at(end)) *
                                 (time - end) / (sight.excess + 1));
        for (std::size_t level = 0; level < pool_.classes[class_].level; ++level)
            for (const std::size_t other : pool_.levels[level])
                if (const Curve& rate = *problem.streams[pool_.classes[other].stream].arrivals;
                    std::isinf(pool_.classes[other].room))
                    sight.passing += rate.at(time) - rate.at(end);
    }
    if (time > passed_until_) sight.passing = 0;
    return sight;
}

Sight WaitLaw::mean_sight(double time, double width) const {
    const double end = pool_.problem.end(),
                 own = pool_.problem.span.periodic ? std::fmod(time, end) : time;
    const std::size_t nodes = log_.find(own + width).node - log_.find(own).node +
                              (own + width > end ? tagged::nodes_per_wait_step : 0);
    const auto samples = static_cast<double>(1 + nodes / tagged::nodes_per_sample);
    Sight sum;
    for (double i = 0.5; i < samples; ++i)
        sum.add(1 / samples, sight_at(time + width * i / samples));
    return sum;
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

/// Returns its error over that allowed.
double WaitLaw::try_step(double width, double servers) {
    const Sight pool = mean_sight(arrival_ + waited_, width);
    const double excess = std::max(0.0, pool.excess), higher = std::max(0.0, pool.higher);
    const double hazard = std::max(0.0, pool.hazard), passing = std::max(0.0, pool.passing);

    const auto first = static_cast<double>(places_.first),
               count = static_cast<double>(places_.all.size());
    const double fall =
        fall_margin * width * std::max(fastest_fall_, servers * hazard) + spare_places;
    places_.cover(static_cast<std::int64_t>(std::max(0.0, first - fall)),
                  static_cast<std::int64_t>(first + count - 1 +
                                            (passing > 0 ? spare_places + count / 4 : 0)));

    const std::size_t size = places_.all.size();
    std::vector<double>& giving_up = chain_.giving_up;
    std::vector<double>& relief = chain_.relief;
    relief.assign(size, 0.0);
    giving_up.assign(size, 0.0), chain_.working.resize(size), rates_.resize(size);
    for (std::size_t e = 0; e < equals_.size(); ++e) {
        Patience& patience = pool_.classes[equals_[e]].patience;
        if (patience.is_endless()) continue;
        patience.fill_rates(patience.stage_at(waited_ + width / 2), capacity_, places_.first,
                            rates_);
        for (std::size_t i = 0; i < size; ++i)
            giving_up[i] += mix_[e] * rates_[i].value, relief[i] += mix_[e] * rates_[i].slope;
    }
    for (std::size_t i = 0; i < size; ++i) {
        const double place = static_cast<double>(places_.first + static_cast<std::int64_t>(i));
        const double busy = std::min(place, excess), ahead = place - busy;
        const double passed =
            higher > 0 ? ahead * higher / (std::min(ahead, pool_.classes[class_].room - 1) + higher)
                       : 0;
        chain_.working[i] = servers + busy;
        relief[i] = servers * std::clamp((ahead - passed) * relief[i], -1.0, 1.0);
        giving_up[i] = (ahead - passed) * giving_up[i] - relief[i] * level_hazard_ +
                       passed * std::max(0.0, pool.higher_giving_up);
    }
    fastest_fall_ = servers * hazard + giving_up.back();
    pacer_.pulse(40.0 * static_cast<double>(size));
    return chain_.try_step(places_, width, hazard, passing, rhythm_) * patience_.survival(waited_) /
           allowed_;
}

/// So many reach a server, if they have not given up.
void WaitLaw::start(double chance, double survival) {
    outcome_.abandoned += chance * (1 - survival), left_ -= chance;
    if (waited_ <= answer_time_) outcome_.late -= chance * survival;
}

void WaitLaw::finish_step(double width) {
    double starts = 0, quitters = 0;
    for (std::size_t point = 0; point < 3; ++point) {
        const PlaceChain::Moment moment = chain_.at(point);
        const double survival =
            patience_.survival(waited_ + (1 + gauss_positions[point]) / 2 * width);
        const double starting = gauss_weights[point] * std::max(1e-100, moment.starting);
        outcome_.wait += gauss_weights[point] * width * survival * moment.waiting;
        starts += starting, quitters += starting * (1 - survival);
    }
    chain_.accept(places_);
    waited_ += width / 2;
    start(left_ - places_.total(), 1 - quitters / starts);
    places_.trim(dropped_places * allowed_ / static_cast<double>(places_.all.size()));
}

void WaitLaw::change_servers(double by) {
    std::vector<Place>& all = places_.all;
    places_.first -= static_cast<std::int64_t>(by);
    if (places_.first >= 0) return;
    const auto end = all.begin() + std::min(-places_.first, static_cast<std::int64_t>(all.size()));
    start(std::accumulate(all.begin(), end, Place{}).chance,
          patience_.survival(waited_ - time_fuzz(waited_)));
    all.erase(all.begin(), end);
    places_.first = 0;
}

void WaitLaw::begin(const LineLog::Moment& moment) {
    log_.places(class_, moment, places_);
    const double delayed = places_.total();
    if (!(delayed > 0))
        places_ = {0, {{1, 0}}};
    else
        for (Place& place : places_.all) place = place * (1 / delayed);
    allowed_ = std::min(accuracy_ / std::max(delayed, accuracy_), tagged::coarsest_wait);
    arrival_ = moment.time, waited_ = 0, left_ = 1, outcome_ = {0, 1, 0}, fastest_fall_ = infinity;
    const Sight sight = log_.sight(class_, moment);
    // A cycle's demand never ends, but one whom it starves cannot be followed for ever.
    const Problem& problem = pool_.problem;
    const double followed =
        std::min(followed_waits * sight.wait,
                 followed_starts / (std::max(1.0, pool_.servers.maximum()) * pool_.usual_hazard));
    passed_until_ =
        std::max(problem.end_of_demand(), problem.span.periodic ? arrival_ + followed : 0);
    capacity_ = sight.capacity, level_hazard_ = sight.level_hazard - sight.hazard;
    const double fading = std::max(0.0, sight.fading);
    rhythm_ = {std::max(sight.echo, -fading / 2), fading, sight.drift};
    mix_.clear();
    for (const std::size_t c : equals_)
        mix_.push_back(equals_.size() > 1 ? std::max(log_.sight(c, moment).queue, 1e-100) : 1);
    const double waiting = sum_of(mix_);
    for (double& each : mix_) each /= waiting;
}

WaitOutcome WaitLaw::follow(const LineLog::Moment& moment, double servers) {
    begin(moment);
    double change =
        pool_.servers.at(arrival_) != servers ? arrival_ : pool_.servers.next_jump(arrival_);
    double width = std::sqrt(static_cast<double>(places_.all.size()) + 1) /
                   (std::max(servers, 1.0) * pool_.usual_hazard);
    while (!places_.all.empty()) {
        if (waited_ >= change - arrival_) {
            change_servers(pool_.servers.at(change) - servers);
            servers = pool_.servers.at(change), change = pool_.servers.next_jump(change);
            continue;
        }
        if (left_ * patience_.survival(waited_) <= unfollowed * allowed_) break;
        if (servers == 0 && change == infinity) {
            outcome_.wait += left_ * patience_.time_left(waited_);
            outcome_.abandoned += patience_.is_endless() ? 0 : left_;
            return outcome_;
        }
        double until = std::min({waited_ + width, change - arrival_,
                                 std::max(steady_until(arrival_ + waited_) - arrival_,
                                          (1 + tagged::share_per_wait_step) * waited_)});
        if (waited_ < answer_time_) until = std::min(until, answer_time_);
        for (const std::size_t c : equals_)
            until = std::min(until, pool_.classes[c].patience.smooth_until(waited_));
        until = std::max(until, waited_ + time_fuzz(waited_) + 1e-100);
        const double step = until - waited_, error = try_step(step, servers);
        const double ideal =
            step *
            std::max(sharpest_cut, step_safety * std::pow(error + 1e-30, -1.0 / PlaceChain::terms));
        width = std::min(ideal, std::max(width, widest_growth * step));
        if (!(error > 1)) finish_step(step), waited_ = until;
    }
    start(left_, patience_.survival(waited_));
    return outcome_;
}

}  // namespace lossq::detail
