#include "tagged/coxian.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "support/dense.hpp"
#include "support/numbers.hpp"
#include "tagged/survival_table.hpp"
#include "tagged/tuning.hpp"

namespace lossq::detail {
namespace {

// A queue feels its stays through the Laplace transform of their survival function. It is matched
// at these arguments, in units of the mean: the first show the variance, and the last short stays.
constexpr std::array arguments{1 / 32.0, 1 / 12.0, 0.2, 0.5, 1.0, 2.0, 4.0, 10.0, 32.0};
using Transform = std::array<double, arguments.size()>;

// Levenberg and Marquardt's method, on the logarithms of the rates.
constexpr int most_fit_steps = 60;
constexpr double first_damping = 1e-2, damping_factor = 4, least_progress = 1e-3, slope_step = 1e-6;
constexpr double widest_log_rate = 12, widest_log_step = 2;

/// What the transform lacks of 1, over the transform. Both ends of the range then count alike.
Transform odds_of(const SurvivalTable& table) {
    constexpr double gauss = 0.2886751345948129;
    Transform odds{};
    for (std::size_t i = 0; i < odds.size(); ++i) {
        const double z = arguments[i] / table.mean() * table.pieces()[0].first;
        double kept = 0;
        for (const SurvivalTable::Piece& piece : table.pieces()) {
            const double width = piece.end - piece.begin,
                         slope = (piece.last - piece.first) / width;
            const double early = std::exp(-z * piece.begin);
            if (z * width > 1) {
                kept += (early * (piece.first + slope / z) -
                         std::exp(-z * piece.end) * (piece.last + slope / z)) /
                        z;
                continue;
            }
            for (const double along : {(0.5 - gauss) * width, (0.5 + gauss) * width})
                kept += width / 2 * early * std::exp(-z * along) * (piece.first + slope * along);
        }
        odds[i] = table.mean() / kept - 1;
    }
    return odds;
}

Transform misfit(const Coxian& law, const Transform& odds) {
    const double mean = law.transform(0);
    Transform misses;
    for (std::size_t i = 0; i < misses.size(); ++i) {
        const double own = mean / law.transform(arguments[i] / mean) - 1;
        misses[i] = 2 * (own - odds[i]) / (own + odds[i]);
    }
    return misses;
}

double product(const Transform& a, const Transform& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

double& rate_of(Coxian& law, std::size_t index) {
    return (index % 2 ? law.onward : law.exit)[index / 2];
}

Coxian improved(Coxian law, const Transform& odds) {
    constexpr std::size_t most = 2 * tagged::fitted_phases;
    const std::size_t count = 2 * law.size() - 1;
    Transform misses = misfit(law, odds);
    std::array<Transform, most> slopes;
    double damping = first_damping;
    Coxian next = law;
    for (int step = 0, is_new = true; step < most_fit_steps; ++step) {
        for (std::size_t p = 0; is_new && p < count; ++p) {
            const double rate = std::exchange(rate_of(law, p), rate_of(law, p) * (1 + slope_step));
            slopes[p] = misfit(law, odds), rate_of(law, p) = rate;
            for (std::size_t i = 0; i < misses.size(); ++i)
                slopes[p][i] = (slopes[p][i] - misses[i]) / slope_step;
        }
        const double before = product(misses, misses);
        double matrix[most * most], move[most];
        for (std::size_t p = 0; p < count; ++p) {
            for (std::size_t q = 0; q < count; ++q)
                matrix[p * count + q] = product(slopes[p], slopes[q]);
            matrix[p * count + p] += damping * std::sqrt(before),
                move[p] = -product(slopes[p], misses);
        }
        if (!solve_dense(matrix, move, count)) break;
        for (std::size_t p = 0; p < count; ++p)
            rate_of(next, p) = std::clamp(
                rate_of(law, p) * std::exp(std::clamp(move[p], -widest_log_step, widest_log_step)),
                std::exp(-widest_log_rate), std::exp(widest_log_rate));
        const Transform left = misfit(next, odds);
        const double after = product(left, left);
        is_new = after < before;
        damping *= is_new ? 1 / damping_factor : damping_factor;
        if (is_new) law = next, misses = left;
        if (is_new &&
            (after > (1 - least_progress) * before || after < square(tagged::close_fit / 10)))
            break;
    }
    return law;
}

/// An Erlang whose last phase is sometimes skipped, which matches any SCV up to 1.
Coxian mixed_erlang(double scv) {
    scv = std::clamp(scv, 1.0 / tagged::most_phases, 1.0);
    const double k = std::ceil(1 / scv - 1e-9);
    const double root = std::sqrt(std::max(0.0, k * (1 + scv) - k * k * scv));
    const double skip = std::max(0.0, (k * scv - root) / (1 + scv));
    Coxian law;
    for (double left = k; left > 0; --left) {
        law.exit.push_back(left == 1 ? 1 : left == 2 ? skip : 0);
        law.onward.push_back(1 - law.exit.back());
    }
    return law;
}

/// Phases that get slower, and are reached more rarely, the more variable the stay.
Coxian first_try(std::size_t size, double scv) {
    const double slowing = std::pow(1 + 2 * scv * scv, 1 / static_cast<double>(size));
    Coxian law;
    for (double rate = 1; law.size() < size; rate /= slowing) {
        const double going_on =
            law.size() + 1 == size ? 0 : 1 / (1 + scv * static_cast<double>(law.size() + 1) / 4);
        law.exit.push_back(rate * (1 - going_on)), law.onward.push_back(rate * going_on);
    }
    return law;
}

Coxian fit_shape(const StayLaw& stay, double scv) {
    Coxian best = mixed_erlang(scv);
    if (best.size() > tagged::fitted_phases) return best;
    const Transform odds = odds_of(SurvivalTable(stay, tagged::stay_table_error));
    const auto error_of = [&](const Coxian& law) {
        const Transform misses = misfit(law, odds);
        return std::sqrt(product(misses, misses) / misses.size());
    };
    for (std::size_t size = std::max<std::size_t>(2, best.size());
         size <= tagged::fitted_phases && error_of(best) > tagged::close_fit; ++size)
        if (Coxian law = improved(first_try(size, scv), odds); error_of(law) < error_of(best))
            best = std::move(law);
    return best;
}

}  // namespace

double Coxian::transform(double z) const {
    double sum = 0, reach = 1;
    for (std::size_t a = 0; a < size(); ++a) {
        const double time = reach / (z + exit[a] + onward[a]);
        sum += time, reach = time * onward[a];
    }
    return sum;
}

std::vector<double> Coxian::equilibrium() const {
    std::vector<double> chances;
    for (double reach = 1 / mean; chances.size() < size();) {
        const std::size_t a = chances.size();
        chances.push_back(reach / (exit[a] + onward[a]));
        reach = chances[a] * onward[a];
    }
    return chances;
}

std::vector<double> Coxian::after(const std::vector<double>& elapsed) const {
    PhaseLaw law{std::vector<double>(size()), exit, {}};
    law.initial[0] = 1;
    for (std::size_t a = 0; a + 1 < size(); ++a) law.moves.push_back({a, a + 1, onward[a]});
    const PhaseEvolution evolution(std::move(law));
    std::vector<double> chances(size());
    for (const double time : elapsed) {
        std::vector<double> own = evolution.after(time);
        if (!(sum_of(own) > 0)) own.back() = 1;
        const double total = sum_of(own) * static_cast<double>(elapsed.size());
        for (std::size_t a = 0; a < size(); ++a) chances[a] += own[a] / total;
    }
    return chances;
}

const Coxian& CoxianFits::of(const std::shared_ptr<const StayLaw>& stay) {
    const std::lock_guard lock(mutex_);
    Coxian& law = fitted_[stay];
    if (law.size() > 0) return law;
    const double lasting = stay->survival(0);
    law = fit_shape(*stay, std::max(0.0, (1 + stay->scv) * lasting - 1));
    law.mean = stay->mean / lasting;
    const double speed = law.transform(0) / law.mean;
    for (std::size_t a = 0; a < law.size(); ++a) law.exit[a] *= speed, law.onward[a] *= speed;
    return law;
}

}  // namespace lossq::detail
