// The counters of waits, and where each lies.
#pragma once

#include <algorithm>
#include <cstdint>

#include "model/problem.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {

/// Sums real numbers in integer counters, one for each of their digits in base 2^30. The sum does
/// not depend on the order, whatever the scale. The last counter is for those beyond the digits.
template <std::size_t fraction_digits, std::size_t whole_digits>
struct Digits {
    static constexpr std::size_t size = fraction_digits + whole_digits + 1;

    static void add(std::uint64_t* sum, double value) {
        constexpr double beyond = power(whole_digits);
        if (!(value < beyond)) return void(++sum[size - 1]);
        value /= beyond;
        for (std::size_t i = size - 1; i-- > 0;) {
            const auto digit = static_cast<std::int64_t>(value *= base);
            sum[i] += static_cast<std::uint64_t>(digit), value -= static_cast<double>(digit);
        }
    }

    static double read(const std::uint64_t* sum) {
        double value = 0;
        for (std::size_t i = size - 1; i-- > 0;) value = value * base + static_cast<double>(sum[i]);
        return sum[size - 1] > 0 ? infinity : value / power(fraction_digits);
    }

private:
    static constexpr double base = 1 << 30;
    static constexpr double power(std::size_t n) { return n == 0 ? 1 : base * power(n - 1); }
};

/// Waits are counted in this unit of time.
inline double wait_unit(const Problem::Stream& stream) {
    return stream.patience ? std::min(stream.stay->mean, stream.patience->mean) : stream.stay->mean;
}

/// Per stream, for the whole run. Each quantity has its sum, the sum of its squares, and that of
/// its products with the number offered.
struct WaitTotals {
    /// The `missed` are refused, give up or are served late.
    enum Quantity { delayed, abandoned, missed, waited, quantity_count };
    enum Moment { sum, squared, by_offered, moment_count };
    using Sum = Digits<3, 6>;

    static constexpr std::size_t at(std::size_t quantity, Moment moment) {
        return (quantity * moment_count + moment) * Sum::size;
    }
    static constexpr std::size_t size = std::size_t{quantity_count} * moment_count * Sum::size;
};

/// Per output and stream: those in line, a group of counters for the virtual arrival, and with
/// routing a group for the routed arrivals in the output's window, in `OverflowRates::parts`.
struct WaitFields {
    using Sum = Digits<1, 3>;
    /// In a group. What follows `followed` is counted only for those of the `delayed`.
    enum Field { delayed, followed, abandoned, prompt, waited };

    static constexpr std::size_t group = waited + Sum::size;
    static constexpr std::size_t queue = 0, virtual_group = 1, routed_group = 1 + group;
    static constexpr std::size_t size(bool has_routing) {
        return routed_group + has_routing * group;
    }
};

}  // namespace lossq::detail
