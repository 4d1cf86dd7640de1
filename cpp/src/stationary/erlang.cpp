#include <algorithm>
#include <cmath>
#include <lossq/stationary.hpp>

#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/poisson.hpp"

namespace lossq {
namespace {

using namespace detail;

// The inverses stop at a relative change near rounding error; halving alone gets there in time.
constexpr double settled_change = 1e-14;
constexpr int most_iterations = 200;

// The test comes first so that valid calls, millions at a time, build no strings.
void check_amount(const char* name, double value, double most) {
    if (value >= 0 && value <= most) return;
    check_non_negative(name, value);
    refuse(name, value, "at most " + text(most));
}

void check_target(double target) {
    if (!(target > 0 && target < 1)) check_share("target", target);
}

}  // namespace

double erlang_b(double servers, double load) {
    const bool unlimited = std::isinf(servers) && servers > 0;
    if (!unlimited) check_amount("servers", servers, limits::formula_servers);
    check_amount("load", load, limits::largest_magnitude);
    return unlimited ? 0 : erlang_split(servers, load).blocked;
}

double erlang_c(double servers, double load) {
    const double blocked = erlang_b(servers, load);
    if (load >= servers) return 1;
    return blocked == 0 ? 0 : std::min(1.0, servers * blocked / (servers - load + load * blocked));
}

std::int64_t erlang_b_servers(double load, double target) {
    check_amount("load", load, limits::formula_servers / 2);
    if (target == 1) return 0;
    check_target(target);
    // The carried load cannot exceed the servers, which bounds the answer from below.
    double too_few = std::max(0.0, std::floor(load * (1 - target)) - 1);
    double stride = std::ceil(std::sqrt(load)) + 1;
    while (erlang_split(too_few + stride, load).blocked > target) too_few += stride, stride *= 2;
    double enough = too_few + stride;
    while (enough - too_few > 1) {
        const double middle = std::floor((too_few + enough) / 2);
        (erlang_split(middle, load).blocked > target ? too_few : enough) = middle;
    }
    return static_cast<std::int64_t>(enough);
}

double erlang_b_fractional_servers(double load, double target) {
    const auto whole = static_cast<double>(erlang_b_servers(load, target));
    if (whole == 0 || load == 0) return 0;
    // The secant on log blocking, which is almost straight across one server, inside a bracket.
    const auto excess = [&](double servers) {
        return std::log(erlang_split(servers, load).blocked) - std::log(target);
    };
    double low = whole - 1, high = whole;
    double before = low, excess_before = excess(low), x = high;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
        const double excess_now = excess(x);
        if (excess_now == 0) break;
        (excess_now > 0 ? low : high) = x;
        double next = x - excess_now * (x - before) / (excess_now - excess_before);
        if (!(next > low && next < high)) next = (low + high) / 2;
        before = x, excess_before = excess_now, x = next;
        if (std::abs(x - before) <= settled_change * x) break;
    }
    return x;
}

double erlang_b_load(double servers, double target) {
    check_amount("servers", servers, limits::formula_servers);
    if (servers == 0) refuse("servers", servers, "positive, since zero servers block every load");
    check_target(target);
    // Newton on the log odds against the log load, kept inside a bracket.
    const double wanted = std::log1p(-target) - std::log(target);
    double low = -745, high = std::log(servers / (1 - target)) + 1e-9, x = high;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
        const double load = std::exp(x), odds = admission_odds(servers, load);
        const double excess = std::log(odds) - wanted;
        (excess > 0 ? low : high) = x;
        const double slope = load - servers - servers / odds;
        const double change = -excess / slope;
        if (std::abs(change) < settled_change * std::max(1.0, std::abs(x)))
            return load * (1 + change);
        x = x + change > low && x + change < high ? x + change : (low + high) / 2;
        if (high - low < 1e-15) break;
    }
    return std::exp(x);
}

}  // namespace lossq
