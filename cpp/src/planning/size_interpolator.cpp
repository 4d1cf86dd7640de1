#include "planning/size_interpolator.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "planning/tuning.hpp"
#include "transient/difference.hpp"

namespace lossq::detail {
namespace {

constexpr std::vector<double> Result::* shares[] = {&Result::blocking, &Result::lost_share,
                                                    &Result::peak_blocking};
constexpr std::vector<double> Result::* amounts[] = {&Result::present, &Result::arrival_rate,
                                                     &Result::departure_rate, &Result::offered,
                                                     &Result::utilisation};

double disagreement(const Result& a, const Result& b) {
    double largest = difference(a, b);
    for (const auto total : {&Result::lost_share, &Result::peak_blocking, &Result::utilisation})
        for (std::size_t k = 0; k < a.columns; ++k)
            largest = std::max(largest, std::abs((a.*total)[k] - (b.*total)[k]));
    return largest;
}

}  // namespace

SizeInterpolator::SizeInterpolator(std::vector<double> sizes, double tolerance)
    : sizes_(std::move(sizes)), tolerance_(tolerance) {}

std::vector<std::size_t> SizeInterpolator::wanted() const {
    std::vector<std::size_t> indices;
    if (solved_.empty()) {
        const std::size_t top = sizes_.size() - 1;
        const std::size_t gaps = std::max(planning::fine_points - 1, top / planning::first_spacing);
        for (std::size_t i = 0; i <= gaps; ++i) indices.push_back(i * top / gaps);
        return indices;
    }
    const auto is_doubtful = [&](std::size_t index) {
        return !(disagreement(interpolated(index), from_nearest(index, planning::rough_points)) <=
                 planning::interpolation_agreement * tolerance_);
    };
    for (auto below = solved_.begin(), above = std::next(below); above != solved_.end();
         below = above++)
        for (std::size_t index = below->first + 1; index < above->first; ++index)
            if (is_doubtful(index)) {
                indices.push_back((below->first + above->first) / 2);
                break;
            }
    return indices;
}

void SizeInterpolator::add(std::size_t index, const Result& result) {
    std::vector<double> smooth;
    for (const auto values : shares)
        for (const double value : result.*values)
            smooth.push_back(std::log1p(value / (planning::faintest_share * tolerance_)));
    for (const auto values : amounts)
        smooth.insert(smooth.end(), (result.*values).begin(), (result.*values).end());
    solved_[index] = {&result, std::move(smooth)};
}

Result SizeInterpolator::interpolated(std::size_t index) const {
    return from_nearest(index, planning::fine_points);
}

/// The polynomial through as many solved sizes below as above, as far as the ends allow.
Result SizeInterpolator::from_nearest(std::size_t index, std::size_t points) const {
    const auto above = solved_.upper_bound(index), below = std::prev(above);
    auto first = below, last = std::next(above);
    for (std::size_t count = 2; count < points; ++count)
        if (last == solved_.end() || (count % 2 == 0 && first != solved_.begin()))
            --first;
        else
            ++last;

    const double size = sizes_[index];
    std::vector<double> smooth = below->second.smooth;
    for (auto each = first; each != last; ++each) {
        double weight = 1;
        for (auto other = first; other != last; ++other)
            if (other != each)
                weight *=
                    (size - sizes_[other->first]) / (sizes_[each->first] - sizes_[other->first]);
        // By differences, so that what the size does not touch stays exact.
        for (std::size_t i = 0; i < smooth.size(); ++i)
            smooth[i] += weight * (each->second.smooth[i] - below->second.smooth[i]);
    }

    const bool is_nearer_below = size - sizes_[below->first] <= sizes_[above->first] - size;
    Result result = *(is_nearer_below ? below : above)->second.result;  // with its `peak_time`
    const double* next = smooth.data();
    for (const auto values : shares)
        for (double& value : result.*values)
            value =
                std::clamp(std::expm1(*next++) * planning::faintest_share * tolerance_, 0.0, 1.0);
    for (const auto values : amounts)
        for (double& value : result.*values) value = std::max(0.0, *next++);
    for (std::size_t k = 0; k < result.columns; ++k)
        result.lost[k] = result.lost_share[k] * result.offered[k];
    return result;
}

}  // namespace lossq::detail
