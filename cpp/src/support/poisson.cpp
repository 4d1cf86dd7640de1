#include "support/poisson.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

constexpr double asymptotic_from = 12;
constexpr double negligible = 1e-17;

/// ln(x!) minus Stirling's formula, for x >= asymptotic_from.
double stirling_remainder(double x) {
    const double y = 1 / (x * x);
    return (1. / 12 -
            y * (1. / 360 - y * (1. / 1260 - y * (1. / 1680 - y * (1. / 1188 - y / 521.5))))) /
           x;
}

/// u - ln(1 + u) for u = mean / count - 1.
double deviance(double count, double mean) {
    const double u = (mean - count) / count;
    if (std::abs(u) > 0.2) return u - std::log(mean / count);
    const double v = u / (2 + u), v2 = v * v;
    double series = 0;
    for (double odd : {19., 17., 15., 13., 11., 9., 7., 5., 3.}) series = series * v2 + 1 / odd;
    return u * v - 2 * v * v2 * series;
}

constexpr std::size_t expansion_terms = 26;

/// Taylor coefficients of eta / u, where eta^2 / 2 = u - ln(1 + u), from u u' = eta (1 + u).
constexpr std::array<double, expansion_terms + 1> expansion_coefficients() {
    std::array<double, expansion_terms + 2> u{};
    u[1] = 1;
    for (std::size_t n = 2; n < u.size(); ++n) {
        double products = 0;
        for (std::size_t i = 2; i < n; ++i) products += u[i] * u[n + 1 - i];
        u[n] = u[n - 1] / static_cast<double>(n + 1) - products / 2;
    }
    std::array<double, expansion_terms + 1> inverse{};
    inverse[0] = 1;
    for (std::size_t n = 1; n < inverse.size(); ++n)
        for (std::size_t i = 1; i <= n; ++i) inverse[n] -= u[i + 1] * inverse[n - i];
    return inverse;
}

/// exp(z^2) erfc(z).
double scaled_erfc(double z) {
    if (z < -26.6) return infinity;
    if (z < -6) return 2 * std::exp(z * z);
    if (z < 12) return std::exp(z * z) * std::erfc(z);
    const double y = 0.5 / (z * z);
    double series = 1;
    for (double odd = 19; odd > 0; odd -= 2) series = 1 - odd * y * series;
    return series / (z * std::sqrt(pi));
}

/// Temme's uniform expansion of the incomplete gamma function, for a load near the servers.
double odds_by_expansion(double servers, double load) {
    static constexpr auto coefficient = expansion_coefficients();
    const double eta = std::copysign(std::sqrt(2 * deviance(servers, load)), load - servers);
    const double inverse = 1 / servers;
    // The odd and even terms are independent of each other. Both shrink faster for many servers.
    const std::size_t terms = servers >= 50 && std::abs(eta) < 0.55 ? 16 : expansion_terms;
    double odd = 0, even = 0, odd_sum = 0, even_sum = 0;
    for (std::size_t n = terms; n >= 2; n -= 2) {
        odd = coefficient[n] + static_cast<double>(static_cast<int>(n) + 1) * inverse * odd;
        even = coefficient[n - 1] + static_cast<double>(static_cast<int>(n)) * inverse * even;
        odd_sum = odd_sum * (eta * eta) + odd, even_sum = even_sum * (eta * eta) + even;
    }
    const double root = std::sqrt(servers / 2);
    return (1 + odd * inverse) * std::sqrt(pi) * root * scaled_erfc(eta * root) + odd_sum * eta +
           even_sum;
}

/// s/r + s(s-1)/r^2 + ...: finite for whole servers, and asymptotic under heavy overload.
double odds_by_falling_sum(double servers, double load) {
    const double inverse = 1 / load;
    double term = 1, sum = 0;
    for (double factor = servers; factor != 0; factor -= 1) {
        term *= factor * inverse;
        sum += term;
        if (std::abs(term) <= negligible * sum || -factor > load) break;
    }
    return sum;
}

/// 1 + r/(s+1) + r^2/((s+1)(s+2)) + ..., the Poisson upper tail over its first term.
double rising_sum(double servers, double load) {
    double term = 1, sum = 1;
    for (double divisor = servers + 1; term > negligible * sum; divisor += 1)
        sum += term *= load / divisor;
    return sum;
}

double odds_by_rising_sum(double servers, double load) {
    const double exponent = -log_poisson(servers, load);
    if (exponent > 709.7) return infinity;
    const double whole = std::exp(exponent);
    return exponent > 45 ? whole : std::max(0.0, whole - rising_sum(servers, load));
}

/// Legendre's continued fraction, by Lentz's method, for a load above few fractional servers.
double odds_by_fraction(double servers, double load) {
    double denominator = load + 1 - servers, d = 1 / denominator, c = infinity, value = d;
    for (double i = 1; i < 500; i += 1) {
        const double numerator = i * (servers - i);
        denominator += 2;
        d = 1 / (denominator + numerator * d);
        c = denominator + numerator / c;
        value *= c * d;
        if (std::abs(c * d - 1) < 4e-16) break;
    }
    return servers * value;
}

}  // namespace

double log_factorial(double x) {
    if (x < asymptotic_from) return std::log(std::tgamma(1 + x));
    return x * std::log(x) - x + 0.5 * std::log(2 * pi * x) + stirling_remainder(x);
}

double log_poisson(double count, double mean) {
    if (count < asymptotic_from) return count * std::log(mean) - mean - log_factorial(count);
    return -count * deviance(count, mean) - 0.5 * std::log(2 * pi * count) -
           stirling_remainder(count);
}

double admission_odds(double servers, double load) {
    if (servers < 2 * asymptotic_from && servers == std::floor(servers))
        return odds_by_falling_sum(servers, load);
    if (servers < asymptotic_from)
        return load < servers + 2 ? odds_by_rising_sum(servers, load)
                                  : odds_by_fraction(servers, load);
    if (load > 2.3 * servers) return odds_by_falling_sum(servers, load);
    if (load < 0.31 * servers) return odds_by_rising_sum(servers, load);
    return odds_by_expansion(servers, load);
}

double gamma_survival(double shape, double x) {
    if (x <= 0) return 1;
    const double mass = std::exp(log_poisson(shape, x));
    if (mass < 1e-300) return x < shape ? 1 : 0;
    return std::min(1.0, mass * admission_odds(shape, x));
}

ErlangSplit erlang_split(double servers, double load) {
    if (servers <= 0) return {1, 0};
    if (load <= 0) return {0, 1};
    const double odds = admission_odds(servers, load);
    if (std::isinf(odds)) return {0, 1};
    const double blocked = 1 / (1 + odds);
    return {blocked, std::min(1.0, odds * blocked)};
}

}  // namespace lossq::detail
