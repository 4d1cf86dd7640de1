#include <cmath>
#include <lossq/service.hpp>

#include "model/access.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq {
namespace {

using namespace detail;

struct ErlangBranch {
    double weight, rate;
    std::size_t phases;
};

PhaseTypeParameters side_by_side(std::initializer_list<ErlangBranch> branches) {
    std::size_t size = 0, first = 0;
    for (const ErlangBranch& branch : branches) size += branch.phases;
    PhaseTypeParameters result{std::vector<double>(size), std::vector<double>(size * size)};
    for (const ErlangBranch& branch : branches) {
        result.initial[first] = branch.weight;
        for (std::size_t i = first; i < first + branch.phases; ++i) {
            result.generator[i * size + i] = -branch.rate;
            if (i > first) result.generator[(i - 1) * size + i] = branch.rate;
        }
        first += branch.phases;
    }
    return result;
}

PhaseTypeParameters fit_two_moments(double mean, double scv) {
    if (scv > 1) {  // Two branches that each carry half of the mean.
        const double slow = 1 / ((scv + 1) * (1 + std::sqrt((scv - 1) / (scv + 1))));
        return side_by_side({{1 - slow, 2 * (1 - slow) / mean, 1}, {slow, 2 * slow / mean, 1}});
    }
    // An Erlang whose first phase is sometimes skipped.
    const double k = std::ceil(1 / scv - 1e-9);
    check_limit(k, limits::phases, "phases", "scv is too small for a phase-type fit");
    const double root = std::sqrt(std::fmax(0.0, k * (1 + scv) - k * k * scv));
    const double skip = std::fmax(0.0, (k * scv - root) / (1 + scv));
    const bool skips = k > 1 && skip > 1e-12;
    PhaseTypeParameters result =
        side_by_side({{1, (skips ? k - skip : k) / mean, static_cast<std::size_t>(k)}});
    if (skips) result.initial[0] = 1 - skip, result.initial[1] = skip;
    return result;
}

/// Two Erlangs of a common order: their scales form a two-point law with known moments.
PhaseTypeParameters fit_three_moments(double mean, double scv, double third_moment) {
    const double second = 1 + scv, third = third_moment / std::pow(mean, 3);
    if (std::abs(third / (second * (1 + 2 * scv)) - 1) < 1e-9 &&
        std::abs(1 / scv - std::round(1 / scv)) < 1e-9)
        return fit_two_moments(mean, scv);  // An Erlang matches already.
    if (!(third > square(second)))
        refuse("the third moment of service", third_moment,
               "above " + text(square(second) * std::pow(mean, 3)) + " for this mean and scv");
    for (double k = 1; 2 * k <= limits::phases; ++k) {
        const double m2 = second * k / (k + 1), m3 = third * k * k / ((k + 1) * (k + 2));
        if (m2 <= 1 + 1e-9 || m3 <= square(m2) * (1 + 1e-9)) continue;
        const double sum = (m3 - m2) / (m2 - 1), product = (m3 - square(m2)) / (m2 - 1);
        const double slow = (sum + std::sqrt(square(sum) - 4 * product)) / 2, fast = product / slow;
        const double slow_weight = (1 - fast) / (slow - fast);
        const auto phases = static_cast<std::size_t>(k);
        return side_by_side({{1 - slow_weight, k / (fast * mean), phases},
                             {slow_weight, k / (slow * mean), phases}});
    }
    throw LimitExceeded("these three moments need more than the limit of " +
                        count_text(limits::phases) + " phases; fit two moments instead");
}

}  // namespace

PhaseTypeParameters fit_phase_type(const Service& service, std::int64_t moments) {
    if (moments != 2 && moments != 3) refuse("moments", static_cast<double>(moments), "2 or 3");
    const StayLaw& law = *Access::law(service);
    if (law.scv == 0)
        throw InvalidArgument(
            "service must vary, got an scv of 0: no phase-type stay is deterministic, but an "
            "Erlang of many phases comes near");
    return moments == 2 ? fit_two_moments(law.mean, law.scv)
                        : fit_three_moments(law.mean, law.scv, law.third_moment());
}

}  // namespace lossq
