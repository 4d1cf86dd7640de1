#pragma once

#include <array>
#include <cmath>
#include <cstdint>

namespace lossq::detail {

/// Layers of equal area under a falling density, for Marsaglia and Tsang's ziggurat method.
struct Ziggurat {
    static constexpr std::size_t layers = 256;

    std::array<double, layers + 1> edge, height;

    static const Ziggurat& exponential();
    static const Ziggurat& normal();
};

/// Blackman and Vigna's xoshiro256++. The standard library's distributions differ between
/// platforms, so the variates are made here as well.
class Random {
public:
    /// Each replication has a stream of its own, so results do not depend on who runs it.
    Random(std::uint64_t seed, std::uint64_t replication);

    /// In (0, 1).
    double uniform() { return to_unit(bits()); }

    double exponential() {
        for (double shift = 0;;) {
            const std::uint64_t draw = bits(), layer = draw % Ziggurat::layers;
            const double x = to_unit(draw) * exponential_.edge[layer];
            if (x < exponential_.edge[layer + 1]) return shift + x;
            if (layer == 0)
                shift += exponential_.edge[1];
            else if (is_under(exponential_, layer, std::exp(-x)))
                return shift + x;
        }
    }

    double normal() {
        while (true) {
            const std::uint64_t draw = bits(), layer = draw % Ziggurat::layers;
            const double x = (2 * to_unit(draw) - 1) * normal_.edge[layer];
            if (std::abs(x) < normal_.edge[layer + 1]) return x;
            if (layer == 0) return std::copysign(normal_tail(), x);
            if (is_under(normal_, layer, std::exp(-x * x / 2))) return x;
        }
    }

    /// With unit scale.
    double gamma(double shape);

private:
    static std::uint64_t rotate(std::uint64_t x, int by) { return x << by | x >> (64 - by); }
    static double to_unit(std::uint64_t draw) {
        return static_cast<double>(static_cast<std::int64_t>(draw >> 11 | 1)) * 0x1p-53;
    }

    std::uint64_t bits() {
        auto& s = state_;
        const std::uint64_t result = rotate(s[0] + s[3], 23) + s[0], shifted = s[1] << 17;
        s[2] ^= s[0], s[3] ^= s[1], s[1] ^= s[2], s[0] ^= s[3];
        s[2] ^= shifted, s[3] = rotate(s[3], 45);
        return result;
    }

    bool is_under(const Ziggurat& table, std::uint64_t layer, double density) {
        return table.height[layer] + uniform() * (table.height[layer + 1] - table.height[layer]) <
               density;
    }
    double normal_tail();

    std::array<std::uint64_t, 4> state_{};
    const Ziggurat &exponential_ = Ziggurat::exponential(), &normal_ = Ziggurat::normal();
};

}  // namespace lossq::detail
