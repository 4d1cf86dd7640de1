#include "support/checks.hpp"

#include <cmath>
#include <cstdio>
#include <cstdlib>

#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {

std::string text(double value) {
    if (std::isnan(value)) return "nan";
    char buffer[32];
    for (int digits = 15; digits <= 17; ++digits) {
        std::snprintf(buffer, sizeof buffer, "%.*g", digits, value);
        if (std::strtod(buffer, nullptr) == value) break;
    }
    return buffer;
}

std::string count_text(double count) {
    char buffer[32];
    if (!(count < 1e15)) {
        std::snprintf(buffer, sizeof buffer, "%.3g", count);
        return buffer;
    }
    std::snprintf(buffer, sizeof buffer, "%.0f", count);
    std::string digits = buffer;
    for (std::size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, ",");
    return digits;
}

std::string indexed(const std::string& name, std::size_t index) {
    return name + "[" + std::to_string(index) + "]";
}

void refuse(const std::string& name, double value, const std::string& allowed) {
    throw InvalidArgument(name + " must be " + allowed + ", got " + text(value));
}

void check_non_negative(const std::string& name, double value) {
    if (!(value >= 0) || std::isinf(value)) refuse(name, value, "finite and not negative");
    if (value > limits::largest_magnitude)
        refuse(name, value, "at most " + text(limits::largest_magnitude));
}

void check_all_non_negative(const std::string& name, const std::vector<double>& values) {
    for (std::size_t i = 0; i < values.size(); ++i)
        if (!(values[i] >= 0 && values[i] <= limits::largest_magnitude))
            check_non_negative(indexed(name, i), values[i]);
}

void check_duration(const std::string& name, double value) {
    if (!(value > 0) || std::isinf(value)) refuse(name, value, "positive and finite");
    if (value < limits::smallest_time || value > limits::largest_magnitude)
        refuse(
            name, value,
            "between " + text(limits::smallest_time) + " and " + text(limits::largest_magnitude));
}

void check_share(const std::string& name, double value) {
    if (!(value > 0 && value < 1)) refuse(name, value, "above 0 and below 1");
}

void check_shares_of_one(const std::string& name, const std::vector<double>& shares) {
    check_all_non_negative(name, shares);
    if (std::abs(sum_of(shares) - 1) > 1e-6) refuse("the sum of " + name, sum_of(shares), "1");
}

void check_whole(const std::string& name, double value, double least, double most) {
    if (!(value >= least) || value != std::floor(value))
        refuse(name, value, "a whole number, at least " + text(least));
    if (value > most)
        throw LimitExceeded(name + " must be at most the limit of " + count_text(most) + ", got " +
                            text(value));
}

void check_same_length(const std::string& name, std::size_t length, const std::string& other_name,
                       std::size_t other_length) {
    if (length != other_length)
        throw InvalidArgument(name + " and " + other_name + " must have the same length, got " +
                              std::to_string(length) + " and " + std::to_string(other_length));
}

void check_limit(double count, double limit, const std::string& what, const std::string& advice) {
    if (count <= limit) return;
    throw LimitExceeded(count_text(count) + " " + what + " are more than the limit of " +
                        count_text(limit) + (advice.empty() ? "" : "; " + advice));
}

}  // namespace lossq::detail
