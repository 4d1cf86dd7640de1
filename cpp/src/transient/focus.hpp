#pragma once

#include <algorithm>
#include <utility>
#include <vector>

namespace lossq::detail {

/// Where a march keeps to its accuracy: for a `lead` before each of some moments. Elsewhere it may
/// err `slack` times as much. By default it keeps to it everywhere.
class Focus {
public:
    Focus() = default;
    Focus(std::vector<double> moments, double lead, double slack)
        : moments_(std::move(moments)), lead_(lead), slack_(slack) {
        std::sort(moments_.begin(), moments_.end());
    }

    /// For a step from `from` to `to`.
    double slack(double from, double to) const {
        const auto next = std::lower_bound(moments_.begin(), moments_.end(), from);
        return next != moments_.end() && *next - lead_ < to ? 1 : slack_;
    }

    /// How much time is in focus.
    double length() const {
        double sum = 0, last = 0;
        for (const double moment : moments_) sum += std::min(lead_, moment - last), last = moment;
        return sum;
    }

private:
    std::vector<double> moments_;
    double lead_ = 0, slack_ = 1;
};

}  // namespace lossq::detail
