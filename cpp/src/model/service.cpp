#include <algorithm>
#include <cmath>
#include <lossq/service.hpp>
#include <utility>

#include "model/access.hpp"
#include "support/checks.hpp"
#include "support/numbers.hpp"
#include "support/poisson.hpp"

namespace lossq {
namespace {

using namespace detail;

// Below this the spread is under a ten-millionth of the mean, which no solver resolves.
constexpr double deterministic_scv = 1e-14;
constexpr double largest_scv = 1e6;
constexpr double normal_quartile = 0.6744897501960817;

double normal_survival(double x) { return std::erfc(x / std::sqrt(2.0)) / 2; }

void check_mean_and_scv(double mean, double scv) {
    check_duration("mean", mean);
    check_non_negative("scv", scv);
    if (scv > largest_scv) refuse("scv", scv, "at most " + text(largest_scv));
}

StayLaw single_part(const char* name, double mean, double scv, ContinuousLaw law) {
    return {name, mean, scv, {{1.0, std::move(law)}}, {}};
}

/// The reciprocal of the Weibull shape with a given SCV, by bisection.
double weibull_inverse_shape(double scv) {
    // The series avoids cancellation between two logarithms near zero.
    const auto log_ratio = [](double x) {
        if (x < 1e-4)
            return x * x * (pi * pi / 6 - x * (2.404113806319189 - x * 3.788131317988983));
        return log_factorial(2 * x) - 2 * log_factorial(x);
    };
    double low = 1e-9, high = 100;
    for (int iteration = 0; iteration < 60; ++iteration) {
        const double middle = std::sqrt(low * high);
        (log_ratio(middle) < std::log1p(scv) ? low : high) = middle;
    }
    return low;
}

}  // namespace

Service::Service(StayLaw law) : law_(std::make_shared<const StayLaw>(std::move(law))) {}

Service Service::exponential(double mean) {
    check_duration("mean", mean);
    return Service(single_part("Exponential", mean, 1, GammaLaw{1, mean}));
}

Service Service::deterministic(double mean) {
    check_duration("mean", mean);
    return Service(StayLaw{"Deterministic", mean, 0, {}, Atoms({{mean, 1}})});
}

Service Service::erlang(double mean, std::int64_t phases) {
    check_duration("mean", mean);
    const auto shape = static_cast<double>(phases);
    check_whole("phases", shape, 1, 1e9);
    return Service(single_part("Erlang", mean, 1 / shape, GammaLaw{shape, mean / shape}));
}

Service Service::hyperexponential(double mean, double scv, double fast_share) {
    check_mean_and_scv(mean, scv);
    if (scv < 1) refuse("scv", scv, "at least 1 for a hyper-exponential");
    check_share("fast_share", fast_share);
    if (scv == 1) return exponential(mean);
    // With phase means 1 - (1 - a) g and 1 + a g, the SCV is a quadratic in the gap g.
    const double a = fast_share, excess = (scv - 1) / 2;
    const double linear = excess * (2 * a - 1), quadratic = a * (1 - a) * (1 + excess);
    const double root = std::sqrt(square(linear) + 4 * quadratic * excess);
    const double gap =
        linear > 0 ? (linear + root) / (2 * quadratic) : 2 * excess / (root - linear);
    const double fast = (1 + excess) * (1 - (1 - a) * gap), slow = (1 + excess) * (1 + a * gap);
    return Service(
        StayLaw{"HyperExponential",
                mean,
                scv,
                {{a / fast, GammaLaw{1, mean * fast}}, {(1 - a) / slow, GammaLaw{1, mean * slow}}},
                {}});
}

Service Service::lognormal(double mean, double scv) {
    check_mean_and_scv(mean, scv);
    if (scv < deterministic_scv) return deterministic(mean);
    const double variance = std::log1p(scv);
    return Service(single_part("LogNormal", mean, scv,
                               LogNormalLaw{std::log(mean) - variance / 2, std::sqrt(variance)}));
}

Service Service::gamma(double mean, double scv) {
    check_mean_and_scv(mean, scv);
    if (scv < deterministic_scv) return deterministic(mean);
    double shape = 1 / scv;
    if (std::abs(shape - std::round(shape)) < 1e-13 * shape) shape = std::round(shape);
    return Service(single_part("Gamma", mean, scv, GammaLaw{shape, mean / shape}));
}

Service Service::weibull(double mean, double scv) {
    check_mean_and_scv(mean, scv);
    if (scv < deterministic_scv) return deterministic(mean);
    if (scv == 1) return exponential(mean);
    const double inverse_shape = weibull_inverse_shape(scv);
    const double scale = mean * std::exp(-log_factorial(inverse_shape));
    return Service(single_part("Weibull", mean, scv, WeibullLaw{1 / inverse_shape, scale}));
}

Service Service::phase_type(const PhaseTypeParameters& parameters) {
    PhaseLaw law = PhaseLaw::from(parameters);
    const std::vector<double> time = law.time_in_phases(law.initial);
    const double mean = sum_of(time), scv = 2 * sum_of(law.time_in_phases(time)) / square(mean) - 1;
    check_duration("the mean stay of generator", mean);
    return Service(single_part("PhaseType", mean, scv,
                               std::make_shared<const PhaseEvolution>(std::move(law))));
}

Service Service::empirical(const std::vector<double>& samples, const std::vector<double>& weights) {
    if (samples.empty()) throw InvalidArgument("samples must hold at least one stay, got none");
    check_all_non_negative("samples", samples);
    if (!weights.empty()) check_same_length("samples", samples.size(), "weights", weights.size());
    check_all_non_negative("weights", weights);
    const double total = weights.empty() ? static_cast<double>(samples.size()) : sum_of(weights);
    if (total == 0) refuse("the sum of weights", total, "positive");

    std::vector<Atom> atoms;
    double mean = 0, variance = 0;
    for (std::size_t i = 0; i < samples.size(); ++i) {
        atoms.push_back({samples[i], (weights.empty() ? 1 : weights[i]) / total});
        mean += atoms.back().weight * samples[i];
    }
    check_duration("the mean of samples", mean);
    for (const Atom& atom : atoms) variance += atom.weight * square(atom.value - mean);
    return Service(
        StayLaw{"Empirical", mean, variance / square(mean), {}, Atoms(std::move(atoms))});
}

Service Service::quartiles(double lower, double median, double upper) {
    check_duration("lower", lower);
    check_duration("median", median);
    check_duration("upper", upper);
    if (lower > median) refuse("lower", lower, "at most the median, " + text(median));
    if (upper < median) refuse("upper", upper, "at least the median, " + text(median));
    const double below = std::log(median / lower) / normal_quartile;
    const double above = std::log(upper / median) / normal_quartile;
    const auto moment = [&](double power) {
        const auto half = [](double x) { return std::exp(x * x / 2) * normal_survival(-x); };
        return half(-power * below) + half(power * above);
    };
    const double mean = median * moment(1), scv = moment(2) / square(moment(1)) - 1;
    if (!(scv <= largest_scv))
        throw InvalidArgument("lower and upper must be nearer the median: these give an scv over " +
                              text(largest_scv));
    if (std::abs(below - above) <= 1e-12 * above) return lognormal(mean, std::expm1(square(above)));

    StayLaw law{"Quartiles", mean, std::max(0.0, scv), {}, {}};
    for (const double log_sd : {-below, above}) {
        if (square(log_sd) < deterministic_scv) {
            law.atoms = Atoms({{median, 0.5 + law.atoms.above(0)}});
            continue;
        }
        const auto half = [&](double x) {
            const double beyond = 2 * normal_survival(std::max(0.0, std::log(x / median) / log_sd));
            return log_sd > 0 ? beyond : 1 - beyond;
        };
        law.parts.push_back({0.5, std::make_shared<const Panels>(
                                      fit_survival(batched(half), mean, finest_fit, median))});
    }
    return Service(std::move(law));
}

Service Service::histogram(const std::vector<double>& edges, const std::vector<double>& weights) {
    if (edges.size() != weights.size() + 1)
        throw InvalidArgument("edges must be one more than the weights, got " +
                              std::to_string(edges.size()) + " and " +
                              std::to_string(weights.size()));
    check_all_non_negative("edges", edges);
    check_all_non_negative("weights", weights);
    const double total = sum_of(weights);
    if (total == 0) refuse("the sum of weights", total, "positive");
    std::vector<Panel> panels;
    double beyond = 0;
    for (std::size_t i = weights.size(); i-- > 0;) {
        const double width = edges[i + 1] - edges[i], weight = weights[i] / total;
        if (width < 0) refuse(indexed("edges", i + 1), edges[i + 1], "at least the edge before it");
        beyond += weight;
        if (width > 0 && beyond > 0) panels.push_back({edges[i], width, {beyond, -weight}});
    }
    if (edges[0] > 0) panels.push_back({0, edges[0], {1}});
    std::reverse(panels.begin(), panels.end());
    auto table = std::make_shared<const Panels>(std::move(panels));
    const double mean = table->moment(0);
    check_duration("the mean of the histogram", mean);
    const double scv = std::max(0.0, 2 * table->moment(1) / square(mean) - 1);
    return Service(single_part("a histogram", mean, scv, std::move(table)));
}

Service Service::from_survival(const BatchFunction& survival, double mean) {
    if (!survival) throw InvalidArgument("survival must be a function, got an empty one");
    check_duration("the mean of service", mean);
    const auto checked = [&](const double* points, double* values, std::size_t count) {
        survival(points, values, count);
        for (std::size_t i = 0; i < count; ++i)
            if (!(values[i] >= -1e-12 && values[i] <= 1 + 1e-12))
                refuse("the survival of service at " + text(points[i]), values[i],
                       "between 0 and 1");
    };
    auto table = std::make_shared<const Panels>(fit_survival(checked, mean));
    const double area = table->moment(0);
    if (std::abs(area - mean) > 1e-4 * mean)
        throw InvalidArgument("the survival function of service must integrate to its mean, " +
                              text(mean) + ", got " + text(area) +
                              "; the mean is wrong or the tail too heavy to follow");
    const double scv = std::max(0.0, 2 * table->moment(1) / square(area) - 1);
    return Service(single_part("a custom distribution", mean, scv, std::move(table)));
}

double Service::mean() const { return law_->mean; }

double Service::scv() const { return law_->scv; }

double Service::survival(double x) const {
    if (std::isnan(x)) refuse("x", x, "a number");
    return std::isinf(x) ? (x < 0) : std::min(1.0, law_->survival(x));
}

}  // namespace lossq
