#include "simulation/estimates/stopping.hpp"

#include <algorithm>
#include <cmath>

#include "support/checks.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// Fewer give too rough a standard error to act on.
constexpr double least_replications = 200;
/// A share of next to no arrivals never settles, and does not matter. Under this fraction of the
/// busiest stream's arrivals, its error counts in proportion to them.
constexpr double thin_traffic = 0.05;
/// A round aims this far past the estimated need: more wastes work, less adds rounds.
constexpr double overshoot = 1.08;
/// The most that one round multiplies the replications by, since early estimates are rough.
constexpr double fastest_growth = 16;
/// The estimated need must pass the cap by this factor to give up before reaching it.
constexpr double hopeless = 4;

double largest_error(const Problem& problem, const Result& result, double replications) {
    const auto thin = [](const std::vector<double>& traffic) {
        return thin_traffic * *std::max_element(traffic.begin(), traffic.end());
    };
    const double thin_rate = thin(result.arrival_rate), thin_total = thin(result.offered);
    double largest = result.turned_away_stderr[0];
    for (std::size_t k = 0; k < result.columns; ++k) {
        double error = result.lost_share_stderr[k];
        if (problem.has_lines)
            error = std::max({error, result.delayed_share_stderr[k],
                              result.abandoned_share_stderr[k], result.service_level_stderr[k]});
        largest = std::max(largest, error * std::min(1.0, share(result.offered[k], thin_total)));
    }
    for (std::size_t cell = 0; cell < result.blocking.size(); ++cell) {
        const double weight = problem.streams[cell % result.columns].is_fed()
                                  ? std::min(1.0, share(result.arrival_rate[cell], thin_rate))
                                  : 1;
        largest = std::max(largest, weight * result.blocking_stderr[cell]);
        if (!problem.has_lines) continue;
        const double delayed = result.delayed[cell];
        largest = std::max(largest, weight * std::sqrt(delayed * (1 - delayed) / replications));
    }
    return largest;
}

[[noreturn]] void give_up(const Stopping& rule, const std::string& need) {
    throw ConvergenceError("a standard error of " + text(rule.standard_error) + " needs " + need +
                           " replications, and at most " + count_text(rule.most_replications) +
                           " are allowed; ask for a larger one, or allow more replications");
}

}  // namespace

std::int64_t Stopping::first_round() const {
    // Blocking too rare to have been seen shows no spread. After this many it is also too rare
    // to have more than about the error asked for.
    const double to_trust = std::ceil(1 / standard_error);
    if (std::max(to_trust, 2.0) > most_replications)
        give_up(*this, "at least " + count_text(to_trust));
    return static_cast<std::int64_t>(
        std::min(std::max(to_trust, least_replications), most_replications));
}

std::int64_t Stopping::next_round(const Problem& problem, const Result& result,
                                  std::int64_t done) const {
    const auto so_far = static_cast<double>(done);
    const double ratio = largest_error(problem, result, so_far) / standard_error;
    if (ratio <= 1) return done;
    const double needed = std::ceil(so_far * square(ratio));
    if (so_far >= most_replications || needed > hopeless * most_replications)
        give_up(*this, "about " + count_text(needed));
    return static_cast<std::int64_t>(
        std::min({std::ceil(overshoot * needed), fastest_growth * so_far, most_replications}));
}

}  // namespace lossq::detail
