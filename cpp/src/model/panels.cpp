#include "model/panels.hpp"

#include <algorithm>
#include <cmath>
#include <lossq/errors.hpp>
#include <utility>

#include "support/checks.hpp"

namespace lossq::detail {
namespace {

constexpr std::size_t terms = Panel::terms;

// Chebyshev-Lobatto nodes, then two points at which the fit is checked. The ends are nodes, so a
// falling function cannot hide a cliff between them.
constexpr std::array<double, terms + 2> fit_points = {
    0, 0.0669872981077807, 0.25, 0.5, 0.75, 0.9330127018922193, 1, 0.37, 0.85};

constexpr std::size_t most_panels = 100'000;

Panel interpolate(double begin, double width, const double* values) {
    std::array<double, terms> difference{};
    std::copy_n(values, terms, difference.begin());
    for (std::size_t order = 1; order < terms; ++order)
        for (std::size_t i = terms - 1; i >= order; --i)
            difference[i] =
                (difference[i] - difference[i - 1]) / (fit_points[i] - fit_points[i - order]);
    Panel panel{begin, width, {}};
    auto& coefficient = panel.coefficient;
    for (std::size_t i = terms; i-- > 0;) {
        for (std::size_t j = terms - 1; j > 0; --j)
            coefficient[j] = coefficient[j - 1] - fit_points[i] * coefficient[j];
        coefficient[0] = difference[i] - fit_points[i] * coefficient[0];
    }
    return panel;
}

double horner(const Panel& panel, double fraction) {
    double value = 0;
    for (std::size_t i = terms; i-- > 0;) value = value * fraction + panel.coefficient[i];
    return value;
}

}  // namespace

double Panel::operator()(double x) const { return horner(*this, (x - begin) / width); }

double Panel::slope(double x) const {
    const double fraction = (x - begin) / width;
    double value = 0;
    for (std::size_t i = terms; i-- > 1;)
        value = value * fraction + static_cast<double>(i) * coefficient[i];
    return value / width;
}

double Panel::moment(int power, double upto) const {
    // Five-point Gauss-Legendre is exact up to the third power.
    constexpr double node[] = {0.046910077030668, 0.23076534494715845, 0.5, 0.76923465505284155,
                               0.953089922969332};
    constexpr double weight[] = {0.11846344252809454, 0.23931433524968323, 0.28444444444444444,
                                 0.23931433524968323, 0.11846344252809454};
    double sum = 0;
    for (std::size_t i = 0; i < 5; ++i) {
        const double x = begin + node[i] * (upto - begin);
        double term = weight[i] * (*this)(x);
        for (int factor = 0; factor < power; ++factor) term *= x;
        sum += term;
    }
    return sum * (upto - begin);
}

Panel Panel::part(double from, double to) const {
    Panel result{from, to - from, coefficient};
    const double shift = (from - begin) / width, scale = (to - from) / width;
    for (std::size_t i = 0; i + 1 < terms; ++i)
        for (std::size_t j = terms - 1; j > i; --j)
            result.coefficient[j - 1] += shift * result.coefficient[j];
    double power = 1;
    for (double& value : result.coefficient) value *= power, power *= scale;
    return result;
}

Panels::Panels(std::vector<Panel> panels) : panels_(std::move(panels)) {}

const Panel& Panels::find(double x) const {
    return *(
        std::upper_bound(panels_.begin() + 1, panels_.end(), x,
                         [](double point, const Panel& panel) { return point < panel.begin; }) -
        1);
}

double Panels::moment(int power) const {
    double sum = 0;
    for (const Panel& panel : panels_) sum += panel.moment(power, panel.end());
    return sum;
}

Panels fit_panels(const BatchFunction& function, const std::vector<double>& edges,
                  const std::function<double(double)>& tolerance, double shortest) {
    std::vector<Panel> panels;
    std::vector<std::pair<double, double>> open, next;
    for (std::size_t i = 0; i + 1 < edges.size(); ++i) open.emplace_back(edges[i], edges[i + 1]);
    std::vector<double> points, values;
    while (!open.empty()) {
        if (panels.size() + open.size() > most_panels)
            throw InvalidArgument(
                "service must have a survival function that is smooth between a few points; it is "
                "rough near " +
                text(open.front().first) + ", so give its values as Empirical");
        points.clear();
        for (const auto& [from, to] : open)
            for (const double along : fit_points) points.push_back(from + along * (to - from));
        values.resize(points.size());
        function(points.data(), values.data(), points.size());

        next.clear();
        const double* value = values.data();
        for (const auto& [from, to] : open) {
            const double width = to - from, last = value[terms - 1];
            const Panel panel = interpolate(from, width, value);
            const double error =
                std::max(std::abs(horner(panel, fit_points[terms]) - value[terms]),
                         std::abs(horner(panel, fit_points.back()) - value[terms + 1]));
            // A steep function cannot be known better than the rounding of its argument allows.
            const double noise = 1e-15 * (value[0] + std::abs(value[0] - last) * to / width);
            if (error <= tolerance(to) + noise) {
                panels.push_back(panel);
            } else if (from == 0 && width <= shortest) {
                panels.push_back({from, width, {last}});
            } else if (width <= 1e-10 * to) {
                panels.push_back({from, width, {value[0], last - value[0]}});
            } else {
                next.emplace_back(from, from + width / 2);
                next.emplace_back(from + width / 2, to);
            }
            value += fit_points.size();
        }
        open.swap(next);
    }
    std::sort(panels.begin(), panels.end(),
              [](const Panel& a, const Panel& b) { return a.begin < b.begin; });
    return Panels(std::move(panels));
}

Panels fit_survival(const BatchFunction& survival, double mean, double accuracy, double kink) {
    // An irrational first edge keeps kinks at round numbers inside panels, where they are noticed.
    std::vector<double> edges = {0, mean * 0.5772156649015329};
    for (double tail = 1; edges.back() < 1e14 * mean; edges.push_back(2 * edges.back())) {
        survival(&edges.back(), &tail, 1);
        if (tail * std::max(1.0, edges.back() / mean) < 1e-3 * accuracy) break;
    }
    const auto place = std::lower_bound(edges.begin(), edges.end(), kink);
    if (place != edges.end() && *place != kink) edges.insert(place, kink);
    const auto tolerance = [=](double x) { return accuracy * std::min(1.0, 4 * mean / x) + 4e-16; };
    return fit_panels(survival, edges, tolerance, 1e-12 * mean);
}

Panels added(const Panels& first, double weight, const Panels& second) {
    std::vector<double> edges = {0, first.end(), second.end()};
    for (const Panels* table : {&first, &second})
        for (const Panel& panel : table->all()) edges.push_back(panel.begin);
    std::sort(edges.begin(), edges.end());
    edges.erase(std::unique(edges.begin(), edges.end()), edges.end());

    std::vector<Panel> panels;
    for (std::size_t i = 0; i + 1 < edges.size(); ++i) {
        const double from = edges[i], to = edges[i + 1];
        const auto part_of = [&](const Panels& table) {
            return from < table.end() ? table.find(from).part(from, to)
                                      : Panel{from, to - from, {}};
        };
        Panel sum = part_of(first);
        const Panel other = part_of(second);
        for (std::size_t j = 0; j < terms; ++j) sum.coefficient[j] += weight * other.coefficient[j];
        panels.push_back(sum);
    }
    return Panels(std::move(panels));
}

}  // namespace lossq::detail
