// The steady state of one line with exponential stays and patience: a birth-death chain.
#include <algorithm>
#include <cmath>
#include <lossq/stationary.hpp>
#include <numeric>
#include <tuple>
#include <utility>

#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"
#include "support/poisson.hpp"

namespace lossq {
namespace {

using namespace detail;

/// Terms this much below the largest, in logarithms, are left out.
constexpr double negligible_drop = 46;
/// Longer sums go by blocks of terms. More blocks cost time, and these leave an error under 1e-6.
constexpr double most_blocks = 32768;
/// A count whose likeliest value is this many times another is taken to exceed it.
constexpr double far_beyond = 1e12;
/// Past this, doubles miss whole numbers, and a count hardly varies in proportion to its size.
constexpr double largest_spread_count = 4e15;

/// A distribution on 0 to `last` that rises to `mode` and then falls. `ratio(n)` is the chance of
/// n + 1 over that of n, and must not rise with n.
class Hump {
public:
    template <class Ratio>
    Hump(const Ratio& ratio, double mode, double last) {
        mode = std::clamp(std::floor(mode), 0.0, last);
        const auto log_growth = [&](double from, double to) {
            return from == to ? 0 : (to - from) * std::log(ratio((from + to - 1) / 2));
        };
        const auto reach = [&](double direction, double most) {
            if (mode > largest_spread_count) return mode;
            double gone = 0;
            for (double drop = 0; gone < most && drop < negligible_drop;) {
                const double next = std::min(most, std::floor(1.25 * gone) + 2);
                drop += std::abs(log_growth(mode + direction * gone, mode + direction * next));
                gone = next;
            }
            return mode + direction * gone;
        };
        low = reach(-1, mode), high = reach(1, last - mode);
        chance_.resize(static_cast<std::size_t>(std::min(high - low + 1, most_blocks)));
        width_ = (high - low + 1) / static_cast<double>(chance_.size());

        const auto growth = [&](std::size_t i) {
            return width_ == 1 ? ratio(middle(i)) : std::exp(log_growth(middle(i), middle(i + 1)));
        };
        const std::size_t top =
            std::min(static_cast<std::size_t>((mode - low) / width_), chance_.size() - 1);
        chance_[top] = 1;
        for (std::size_t i = top; i > 0; --i) chance_[i - 1] = chance_[i] / growth(i - 1);
        for (std::size_t i = top + 1; i < chance_.size(); ++i)
            chance_[i] = chance_[i - 1] * growth(i - 1);
        const double total = sum_of(chance_);
        for (double& chance : chance_) chance /= total;
        before_.resize(chance_.size() + 1);
        std::partial_sum(chance_.begin(), chance_.end(), before_.begin() + 1);
        if (low == 0) at_zero = chance_.front() / width_ * std::exp(log_growth(middle(0), 0));
        if (high == last)
            at_last =
                chance_.back() / width_ * std::exp(log_growth(middle(chance_.size() - 1), last));
    }

    /// The chance of less than `n`.
    double below(double n) const {
        const double place = (n - low) / width_;
        if (place <= 0 || place >= static_cast<double>(chance_.size())) return place > 0;
        const auto i = static_cast<std::size_t>(place);
        return before_[i] + (place - static_cast<double>(i)) * chance_[i];
    }

    /// The sum of `value(n)` times the chance of n, for n from `first` to `last`.
    template <class Value>
    double sum(double first, double last, const Value& value) const {
        first = std::max(first, low), last = std::min(last, high);
        const double blocks = std::min(last - first + 1, most_blocks);
        const double width = (last - first + 1) / blocks;
        double total = 0;
        for (double i = 0; i < blocks; ++i) {
            const double begin = first + i * width, end = first + (i + 1) * width;
            const double chance = width_ == 1 ? chance_[static_cast<std::size_t>(first - low + i)]
                                              : below(end) - below(begin);
            total += chance * value(begin + (width - 1) / 2);
        }
        return total;
    }

    double low, high;  // beyond which the chances are negligible
    double at_zero = 0, at_last = 0;

private:
    double middle(std::size_t block) const {
        return low + static_cast<double>(block) * width_ + (width_ - 1) / 2;
    }

    double width_;
    std::vector<double> chance_, before_;  // of each block, and of all before it
};

/// The line as one who arrives finds it, which with sources is as the others alone would leave it.
class LineAtArrival {
public:
    LineAtArrival(double servers, double load, const LineTerms& terms)
        : servers_(servers),
          load_(load),
          impatience_(1 / terms.patience),
          others_(terms.sources ? static_cast<double>(*terms.sources - 1) : infinity),
          terms_(terms) {}

    /// The shares and the mean wait, and the share who are served.
    std::pair<SteadyLine, double> solve() const {
        SteadyLine line;
        const Hump ahead = number_ahead();
        const double free_odds = odds_of_a_free_server();
        const double odds = ahead.at_zero > 0 ? free_odds * ahead.at_zero : 0;
        const double full = 1 / (1 + odds), free = std::isinf(odds) ? 1 : odds * full;
        const auto over_joiners = [&](const auto& value) {
            return full * ahead.sum(0, terms_.room - 1, value);
        };
        if (terms_.room <= others_ - servers_) line.refused = full * ahead.at_last;
        line.delayed = std::min(1 - line.refused, over_joiners([](double) { return 1; }));
        line.mean_wait = over_joiners([&](double n) { return (n + 1) / leaving(n + 1); });
        line.abandoned = std::min(line.delayed, line.mean_wait * impatience_);
        line.service_level = std::min(1.0, free + full * served_in_time(ahead));
        return {line, free + over_joiners([&](double n) { return served(n); })};
    }

private:
    double arriving(double present) const {
        return terms_.sources ? load_ * (others_ - present) : load_;
    }
    double leaving(double waiting) const { return servers_ + waiting * impatience_; }
    double served(double ahead) const { return servers_ / leaving(ahead + 1); }

    /// Against all being busy with nobody in line.
    double odds_of_a_free_server() const {
        if (servers_ == 0) return 0;
        if (load_ == 0) return infinity;
        if (!terms_.sources) return admission_odds(servers_, load_);
        const Hump busy([&](double n) { return arriving(n) / (n + 1); },
                        (others_ + 1) * load_ / (1 + load_), servers_ - 1);
        return servers_ / arriving(servers_ - 1) / busy.at_last;
    }

    /// Given that all the servers are busy.
    Hump number_ahead() const {
        const double fall = terms_.sources ? load_ : 0, excess = arriving(servers_ - 1) - servers_;
        return Hump([&](double n) { return arriving(servers_ + n) / leaving(n + 1); },
                    excess > 0 ? excess / (fall + impatience_) : 0,
                    load_ > 0 ? std::min(terms_.room, others_ - servers_) : 0);
    }

    /// One who is served from behind n others has seen n + 1 moves of the line. The moves within
    /// a given time are negative binomial, or Poisson if nobody gives up.
    double served_in_time(const Hump& ahead) const {
        const double within = terms_.within, last = terms_.room - 1;
        if (within == 0 || servers_ == 0) return 0;
        const auto grown = [&](double rate) {
            return rate == 0 ? within : std::expm1(rate * within) / rate;
        };
        const auto in_any_time = [&](double n) { return served(n); };
        const double mode = servers_ * grown(impatience_), spent = grown(-impatience_);
        if (mode > far_beyond * (ahead.high + 1)) return ahead.sum(0, last, in_any_time);
        const Hump moves([&](double n) { return leaving(n + 1) * spent / (n + 1); }, mode,
                         2 * negligible_drop * (mode + 1));
        return ahead.sum(0, std::min(last, moves.low - 1), in_any_time) +
               ahead.sum(moves.low, std::min(last, moves.high),
                         [&](double n) { return served(n) * (1 - moves.below(n + 1)); });
    }

    const double servers_, load_, impatience_, others_;
    const LineTerms& terms_;
};

void check_line(double servers, double load, const LineTerms& terms) {
    check_whole("servers", servers, 0, limits::formula_servers);
    check_non_negative("load", load);
    if (terms.room != infinity) check_whole("room", terms.room, 0, limits::formula_servers);
    if (terms.patience != infinity) check_duration("patience", terms.patience);
    if (terms.within != infinity) check_non_negative("within", terms.within);
    if (terms.sources)
        check_whole("sources", static_cast<double>(*terms.sources), 1, limits::formula_servers);
}

SteadyLine endless_line(double servers, double load, const LineTerms& terms) {
    SteadyLine line;
    line.delayed = erlang_c(servers, load);
    const double spare = servers - load;
    if (spare <= 0) {
        line.mean_wait = line.queue = infinity, line.utilisation = servers > 0;
        return line;
    }
    line.service_level = 1 - line.delayed * std::exp(-spare * terms.within);
    line.mean_wait = line.delayed / spare, line.queue = load * line.mean_wait;
    line.utilisation = load / servers;
    return line;
}

/// With no servers and nobody giving up, the line fills and stays so.
SteadyLine stuck_line(double load, const LineTerms& terms) {
    const double customers = terms.sources ? static_cast<double>(*terms.sources) : infinity;
    SteadyLine line;
    line.queue = load > 0 ? std::min(terms.room, customers) : 0;
    if (terms.room == 0 || (load > 0 && terms.room < customers))
        line.refused = 1;
    else
        line.delayed = 1, line.mean_wait = infinity;
    return line;
}

}  // namespace

SteadyLine steady_line(std::int64_t whole_servers, double load, const LineTerms& terms) {
    const auto servers = static_cast<double>(whole_servers);
    check_line(servers, load, terms);
    if (terms.patience == infinity) {
        if (servers == 0) return stuck_line(load, terms);
        if (terms.room == infinity && !terms.sources) return endless_line(servers, load, terms);
    }
    SteadyLine line;
    double served = line.service_level = 1;
    if (!terms.sources || *terms.sources > whole_servers)
        std::tie(line, served) = LineAtArrival(servers, load, terms).solve();
    // Each source goes round: idle, in line, and perhaps in service.
    const double offered = !terms.sources ? load
                                          : static_cast<double>(*terms.sources) * load /
                                                (1 + load * (line.mean_wait + served));
    line.queue = offered * line.mean_wait;
    line.utilisation = std::min(1.0, share(offered * served, servers));
    return line;
}

}  // namespace lossq
