// The Poisson and incomplete gamma functions behind Erlang B, at a cost that does not grow.
#pragma once

namespace lossq::detail {

/// ln Gamma(1 + x) for x >= 0. Unlike `std::lgamma`, it writes no global sign.
double log_factorial(double x);

/// ln(mean^count exp(-mean) / count!), accurate in absolute terms even for huge arguments.
double log_poisson(double count, double mean);

/// (1 - B) / B for Erlang B, from which both B and 1 - B follow without cancellation.
/// Infinite where B underflows. Needs servers > 0 and load > 0.
double admission_odds(double servers, double load);

/// P(X > x) for a gamma variable of unit scale.
double gamma_survival(double shape, double x);

struct ErlangSplit {
    double blocked, admitted;
};

/// Erlang B and its complement, for arguments that are known to be valid.
ErlangSplit erlang_split(double servers, double load);

}  // namespace lossq::detail
