// Argument checks. Every message gives the public name, the value and what is allowed.
#pragma once

#include <cstddef>
#include <lossq/errors.hpp>
#include <string>
#include <vector>

namespace lossq::detail {

/// The shortest text that reads back as `value`.
std::string text(double value);

/// A count with thousands separators, or in scientific notation when it is huge.
std::string count_text(double count);

std::string indexed(const std::string& name, std::size_t index);

[[noreturn]] void refuse(const std::string& name, double value, const std::string& allowed);

void check_non_negative(const std::string& name, double value);
void check_all_non_negative(const std::string& name, const std::vector<double>& values);

/// A length of time: positive, and of a size that the solvers can work with.
void check_duration(const std::string& name, double value);

/// Strictly between 0 and 1.
void check_share(const std::string& name, double value);

/// None negative, and summing to 1 but for rounding.
void check_shares_of_one(const std::string& name, const std::vector<double>& shares);

void check_whole(const std::string& name, double value, double least, double most);

void check_same_length(const std::string& name, std::size_t length, const std::string& other_name,
                       std::size_t other_length);

/// Throws `LimitExceeded` if `count` of `what` is more than `limit`.
void check_limit(double count, double limit, const std::string& what,
                 const std::string& advice = "");

/// Does `work`, with `owner` put before any complaint about its input. An empty one adds nothing.
template <class Work>
auto naming(const std::string& owner, Work work) {
    const std::string prefix = owner.empty() ? "" : owner + ": ";
    try {
        return work();
    } catch (const LimitExceeded& error) {
        throw LimitExceeded(prefix + error.what());
    } catch (const InvalidArgument& error) {
        throw InvalidArgument(prefix + error.what());
    }
}

}  // namespace lossq::detail
