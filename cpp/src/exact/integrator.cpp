#include "exact/integrator.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "exact/lines/moves.hpp"
#include "exact/start.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq::detail {
namespace {

constexpr int steps_between_refreshes = 8;
constexpr std::size_t stage_count = 10;
constexpr std::size_t stage_sixths[stage_count] = {0, 1, 2, 3, 4, 2, 3, 4, 5, 6};
// The gap to the embedded third-order method, whose weights are (2, 0, 0, 3, 0, 0, 2, 0, 3, 0)
// / 10.
constexpr double stage_blame[stage_count] = {-0.6, 0.6, 0.6, -1.2, 0.6, 0.6, -0.6, 0.6, -1.2, 0.6};

void check_steps(double steps) {
    if (steps > limits::exact_steps)
        check_limit(steps, limits::exact_steps, "inner steps of method 'exact'",
                    "the rates are too high for the horizon, so use method 'chain'");
}

}  // namespace

Integrator::Integrator(const Problem& problem, double tolerance, double max_states, Pacer& pacer)
    : problem_(problem),
      tolerance_(tolerance),
      pacer_(pacer),
      space_(problem, max_states),
      lines_(problem.can_wait() ? std::make_optional<Lines>(problem, space_, max_states)
                                : std::nullopt),
      overflows_(problem),
      active_((state_count() + 3) / 4),
      width_(problem.end()) {
    double arrivals = 0;
    for (const Problem::Stream& stream : problem.streams)
        arrivals += stream.arrivals->average(0, problem.end()) * problem.end();
    check_steps(arrivals / 6);
    // Entries read a little beyond either end. The vectors start on cache lines, and at different
    // places in a page, so that a store to one is not mistaken for a store to another.
    const std::size_t stride = (state_count() / 512 + 2) * 512 + 80;
    storage_.resize(vector_count * stride + 16);
    const std::size_t misalignment =
        reinterpret_cast<std::uintptr_t>(storage_.data()) / sizeof(double) % 8;
    for (std::size_t i = 0; i < vector_count; ++i)
        vectors_[i] = &storage_[16 - misalignment + i * stride];
    for (auto& rates : rates_) rates.resize(problem.streams.size());
    std::vector<double> start = starting_distribution(problem, space_, pacer);
    if (lines_) start = lines_->space.with_initial_lines(start);
    std::copy(start.begin(), start.end(), vector(current_));
    set_regime(0);
    refresh_active_set(1e-20);
}

void Integrator::set_regime(double time) {
    Regime regime(problem_, time);
    if (generator_ && generator_->regime() == regime) return;
    generator_.emplace(problem_, space_, lines(), overflows_, std::move(regime), pacer_);
    if (lines_) seat_lines();
    steps_until_refresh_ = 0;
}

void Integrator::seat_lines() {
    const LineSpace& space = lines_->space;
    const LineMoves moves(problem_, space, generator_->regime());
    double* const probability = vector(current_);
    space.for_each([&](LineSpace::State& state, std::size_t index) {
        if (probability[index] == 0 || moves.is_seated(state)) return;
        moves.seat(state, std::exchange(probability[index], 0.0),
                   [&](const LineSpace::State& seated, double chance) {
                       probability[space.index(seated)] += chance;
                       pacer_.pulse(200);
                   });
    });
    active_ = ActiveSet(generator_->block_count());
    refresh_active_set(1e-20);
}

Integrator::Joining Integrator::joining(std::size_t stream, const std::vector<double>& rates,
                                        double fixed_rate, const double* probability) const {
    const Generator::Measures& measures = generator_->measures(stream);
    Joining found;
    for_active([&](std::size_t state) {
        if (probability[state] == 0) return;
        for (std::size_t i = measures.first_joining[state]; i < measures.first_joining[state + 1];
             ++i) {
            const auto [place, cause, rate] = measures.joinings[i];
            const double scale = cause == BlockMatrix::fixed ? fixed_rate : rates[cause];
            if (scale > 0) found.emplace_back(place, scale * rate * probability[state]);
        }
    });
    return found;
}

Integrator::Joining Integrator::joining_alone(std::size_t stream) const {
    std::vector<double> rates(problem_.streams.size());
    rates[stream] = 1;
    return joining(stream, rates, 0, vector(current_));
}

void Integrator::read(const std::vector<double>& rates, const double* probability,
                      Readings& readings) const {
    const auto mean = [&](const std::vector<double>& values) {
        return values.empty() ? 0 : active_.dot(values.data(), probability);
    };
    readings.assign(rates.size(), {});
    for (std::size_t k = 0; k < rates.size(); ++k) {
        const Problem::Stream& stream = problem_.streams[k];
        const Generator::Measures& measures = generator_->measures(k);
        Reading& own = readings[k];
        own.external = rates[k], own.offered += rates[k];
        own.full = mean(measures.full), own.present = mean(measures.present);
        own.lost = rates[k] * own.full + mean(measures.routed_loss);
        for (const Generator::OverflowRefusals& refusals : measures.overflow_refusals)
            own.lost += rates[refusals.stream] * mean(refusals.refused);
        if (stream.can_wait()) {
            own.queue = mean(measures.queue), own.joining = joining(k, rates, 1, probability);
            for (const auto& each : own.joining) own.delayed += each.second;
        }
        for (const Link& next : stream.overflow)
            readings[next.stream].offered +=
                next.probability * (own.lost + impatience(stream) * own.queue);
        const double leaving = stream.destinations.empty() ? 0 : mean(measures.leaving);
        for (const Link& next : stream.destinations)
            readings[next.stream].offered += next.probability * leaving;
    }
}

Integrator::Readings Integrator::read(double time) const {
    std::vector<double> rates;
    for (const Problem::Stream& stream : problem_.streams)
        rates.push_back(stream.arrivals->at(time));
    Readings readings;
    read(rates, vector(current_), readings);
    return readings;
}

double Integrator::departure_rate(std::size_t stream) const {
    return active_.dot(generator_->measures(stream).leaving.data(), vector(current_));
}

std::vector<double> Integrator::occupancy(const std::vector<std::size_t>& streams,
                                          const std::vector<std::int64_t>& sizes) const {
    std::vector<double> distribution(1);
    for_active([&](std::size_t state) {
        double busy = 0;
        for (std::size_t i = 0; i < streams.size(); ++i)
            busy += static_cast<double>(sizes[i]) * generator_->measures(streams[i]).present[state];
        const auto index = static_cast<std::size_t>(busy);
        if (index >= distribution.size()) distribution.resize(index + 1);
        distribution[index] += vector(current_)[state];
    });
    return distribution;
}

double Integrator::active_sum(const double* values) const {
    double sum = 0, sums[2];
    for (const auto [first, length] : active_.runs())
        kernels().moments(values + first, length, sums), sum += sums[0];
    return sum;
}

void Integrator::refresh_active_set(double allowed_leak) {
    steps_until_refresh_ = steps_between_refreshes;
    // Only the rim of the set is ever dropped at once.
    active_.update(*generator_, vector(current_),
                   allowed_leak / std::sqrt(static_cast<double>(active_.blocks().size())) / 4,
                   layers_);
    for (const std::size_t block : active_.dropped())
        for (std::size_t which = 0; which < vector_count; ++which)
            std::fill_n(vector(which) + 4 * block, 4, 0.0);
}

/// Returns the largest share of a state's probability that one stage moves, which must be at
/// most 1.
double Integrator::sample_rates(double time, double end) {
    const double sixth = (end - time) / 6;
    double most = 0;
    for (std::size_t i = 0; i < rates_.size(); ++i) {
        double moved = active_.fastest_service();
        for (std::size_t k = 0; k < problem_.streams.size(); ++k) {
            const Curve& arrivals = *problem_.streams[k].arrivals;
            const double rate =
                i == 6 ? arrivals.before(end) : arrivals.at(time + static_cast<double>(i) * sixth);
            moved += rates_[i][k] = rate;
        }
        most = std::max(most, moved * sixth);
    }
    // A burst between the stages shows in the integral of the rate.
    missed_arrivals_ = 0;
    for (std::size_t k = 0; k < problem_.streams.size(); ++k) {
        double missed = problem_.streams[k].arrivals->average(time, end) * (end - time);
        for (const std::size_t i : stage_sixths) missed -= 0.6 * sixth * rates_[i][k];
        missed_arrivals_ += std::abs(missed);
    }
    return most;
}

void Integrator::run_stages(double sixth, bool with_error) {
    const BlockRows rows = generator_->matrix().rows(active_.blocks());
    const double* const start = vector(current_);
    double *const a = vector(1 - current_), *const b = vector(odd);
    double *const saved = vector(fifth_stage), *const error = with_error ? vector(errors) : nullptr;
    const auto stage = [&](std::size_t index, const double* in, double* out) {
        generator_->matrix().set_arrival_rates(rates_[stage_sixths[index]].data());
        kernels().euler_stage(rows, sixth, in, out, stage_blame[index], error);
        pacer_.pulse(8.0 * static_cast<double>(rows.count));
    };
    if (error) for_active([&](std::size_t i) { error[i] = 0; });
    double* const halfway = vector(halfway_state);
    stage(0, start, a), stage(1, a, b), stage(2, b, halfway), stage(3, halfway, b),
        stage(4, b, saved);
    for_active([&](std::size_t i) { a[i] = 0.6 * start[i] + 0.4 * saved[i]; });
    stage(5, a, b);
    // These two stages miss the middle of the step by equal and opposite amounts.
    for_active([&](std::size_t i) { halfway[i] = (halfway[i] + b[i]) / 2; });
    stage(6, b, a), stage(7, a, b), stage(8, b, a), stage(9, a, b);
    for_active([&](std::size_t i) { a[i] = 0.04 * start[i] + 0.36 * saved[i] + 0.6 * b[i]; });
}

void Integrator::finish_step(double time, double end, double total) {
    current_ = 1 - current_;
    double* const probability = vector(current_);
    const double scale = 1 / total;
    for_active([&](std::size_t i) { probability[i] = std::max(0.0, probability[i] * scale); });
    step_.begin = time, step_.end = end;
    step_.first.swap(step_.last);
    read(rates_[3], vector(halfway_state), step_.halfway);
    read(rates_[6], probability, step_.last);
}

void Integrator::advance(double time, double end, const std::function<void(const Step&)>& on_step) {
    unchecked_steps_left_ = 0;
    step_.last = read(time), step_.follows_on = false;
    while (time < end) {
        check_steps(++steps_);
        const double allowed_leak = std::max(0.05 * tolerance_ * width_ / problem_.end(), 3e-14);
        if (steps_until_refresh_-- <= 0)
            refresh_active_set(std::min(allowed_leak, 0.01 * tolerance_));
        const double pieces = std::ceil((end - time) / std::max(width_, 20 * time_fuzz(end)));
        const double next = pieces <= 1 ? end : time + (end - time) / pieces, width = next - time;
        const double moved = sample_rates(time, next);
        if (moved > 1) {
            width_ = std::max(0.98 / moved, 0.01) * width;
            continue;
        }
        // While stability and not accuracy sets the step, the error changes slowly and is small.
        const bool with_error =
            unchecked_steps_left_-- <= 0 || missed_arrivals_ > 0.01 * tolerance_;
        run_stages(width / 6, with_error);

        const double total = active_sum(vector(1 - current_));
        if (with_error) {
            double* const errors_found = vector(errors);
            for_active([&](std::size_t i) { errors_found[i] = std::abs(errors_found[i]); });
            last_error_ = active_sum(errors_found);
            unchecked_steps_left_ = moved > 0.7 && last_error_ < 0.05 * tolerance_ ? 3 : 0;
        }
        const bool was_fresh = steps_until_refresh_ == steps_between_refreshes;
        if (1 - total > allowed_leak / 4) steps_until_refresh_ = 0;
        if (1 - total > allowed_leak && !(was_fresh && layers_ == static_cast<int>(stage_count))) {
            layers_ += was_fresh, calm_steps_ = 0;
            continue;
        }
        const double error = (last_error_ + missed_arrivals_) / tolerance_;
        const double factor = std::clamp(0.85 * std::pow(std::max(error, 1e-8), -0.25), 0.1, 4.0);
        const double proposed = width * std::min(factor, 0.99 / std::max(moved, 1e-3));
        // A step cut short by a stop says nothing against the width in use.
        width_ = pieces <= 1 && factor >= 4 ? std::max(width_, proposed) : proposed;
        if (error > 1 && width > 40 * time_fuzz(end)) continue;
        finish_step(time, next, total);
        on_step(step_);
        step_.follows_on = true;
        time = next;
        if (++calm_steps_ % 32 == 0) layers_ = std::max(1, layers_ - 1);
        pacer_.tick(problem_.span.periodic ? 0 : time / problem_.end(), 200);
    }
}

}  // namespace lossq::detail
