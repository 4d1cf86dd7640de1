#include "simulation/random.hpp"

#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// `base` is the published edge at which 256 layers close exactly.
template <class Density, class Inverse>
Ziggurat stack_layers(double base, double tail_area, Density density, Inverse inverse) {
    const double area = base * density(base) + tail_area;
    Ziggurat table{{area / density(base), base}, {0, density(base)}};
    for (std::size_t i = 2; i < Ziggurat::layers; ++i) {
        table.height[i] = table.height[i - 1] + area / table.edge[i - 1];
        table.edge[i] = inverse(table.height[i]);
    }
    table.height.back() = 1;
    return table;
}

/// The SplitMix64 finaliser.
std::uint64_t scramble(std::uint64_t x) {
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
}

}  // namespace

const Ziggurat& Ziggurat::exponential() {
    constexpr double base = 7.69711747013104972;
    static const Ziggurat table = stack_layers(
        base, std::exp(-base), [](double x) { return std::exp(-x); },
        [](double y) { return -std::log(y); });
    return table;
}

const Ziggurat& Ziggurat::normal() {
    constexpr double base = 3.6541528853610088;
    static const Ziggurat table = stack_layers(
        base, std::sqrt(pi / 2) * std::erfc(base / std::sqrt(2.0)),
        [](double x) { return std::exp(-x * x / 2); },
        [](double y) { return std::sqrt(-2 * std::log(y)); });
    return table;
}

Random::Random(std::uint64_t seed, std::uint64_t replication) {
    constexpr std::uint64_t golden = 0x9e3779b97f4a7c15;
    for (std::uint64_t& word : state_)
        word = scramble(scramble(seed += golden) + golden * replication);
}

double Random::normal_tail() {
    const double base = normal_.edge[1];
    while (true) {
        const double beyond = exponential() / base;
        if (2 * exponential() > beyond * beyond) return base + beyond;
    }
}

/// Marsaglia and Tsang's squeeze.
double Random::gamma(double shape) {
    if (shape == 1) return exponential();
    if (shape < 1) {
        const double larger = gamma(shape + 1);
        return larger * std::exp(-exponential() / shape);
    }
    const double d = shape - 1. / 3, c = 1 / std::sqrt(9 * d);
    while (true) {
        const double x = normal(), root = 1 + c * x, v = root * root * root;
        if (v <= 0) continue;
        const double u = uniform();
        if (u < 1 - 0.0331 * square(x * x) || std::log(u) < x * x / 2 + d * (1 - v + std::log(v)))
            return d * v;
    }
}

}  // namespace lossq::detail
