#include "stationary/product_form.hpp"

#include <algorithm>
#include <cmath>
#include <lossq/stationary.hpp>
#include <numeric>
#include <utility>

#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq::detail {
namespace {

// A weight can exceed those before it by the load in servers, at most about 1e40.
constexpr double rescale_above = 1e200;

}  // namespace

ProductForm::ProductForm(std::vector<std::int64_t> sizes)
    : sizes_(std::move(sizes)), largest_size_(*std::max_element(sizes_.begin(), sizes_.end())) {}

double ProductForm::fill_weights(std::int64_t servers, const double* loads) {
    double offered = 0;
    work_.resize(sizes_.size());
    for (std::size_t k = 0; k < sizes_.size(); ++k)
        offered += work_[k] = loads[k] * static_cast<double>(sizes_[k]);

    // Past this many, a Chernoff bound puts the remaining weight below 1e-300.
    const double reach = 2 * offered + 2000 * static_cast<double>(largest_size_);
    const auto last = static_cast<std::int64_t>(std::min(static_cast<double>(servers), reach));
    probability_.resize(static_cast<std::size_t>(last) + 1);
    double* const weight = probability_.data();
    double total = weight[0] = 1;
    std::int64_t first_alive = 0;
    for (std::int64_t j = 1; j <= last; ++j) {
        const double inverse = 1 / static_cast<double>(j);
        double sum = 0;
        for (std::size_t k = sizes_.size(); k-- > 0;)
            if (sizes_[k] <= j) sum += work_[k] * inverse * weight[j - sizes_[k]];
        total += weight[j] = sum;
        if (sum < rescale_above) continue;
        // Weights that underflow are never touched again, which keeps the whole pass linear.
        for (std::int64_t i = first_alive; i <= j; ++i)
            weight[i] = weight[i] < 1e-100 ? 0 : weight[i] / rescale_above;
        total /= rescale_above;
        while (weight[first_alive] == 0) ++first_alive;
    }
    return total;
}

void ProductForm::compute(std::int64_t servers, const double* loads) {
    servers_ = servers;
    const double scale = 1 / fill_weights(servers, loads);
    cumulative_.resize(probability_.size());
    double sum = 0;
    for (std::size_t j = 0; j < probability_.size(); ++j)
        cumulative_[j] = sum += probability_[j] *= scale;
}

double ProductForm::blocked(std::int64_t needed) const {
    if (needed > servers_) return 1;
    const auto first = static_cast<std::size_t>(servers_ - needed + 1);
    if (first >= probability_.size()) return 0;
    return std::min(1.0, std::accumulate(probability_.data() + first,
                                         probability_.data() + probability_.size(), 0.0));
}

double ProductForm::admitted(std::int64_t needed) const {
    if (needed > servers_) return 0;
    const auto last = static_cast<std::size_t>(servers_ - needed);
    return last < cumulative_.size() ? std::min(1.0, cumulative_[last]) : 1;
}

void ProductForm::conditional_mix(const double* loads, std::int64_t first, std::int64_t last,
                                  double* mix, std::size_t stride) {
    // Only ratios of neighbouring weights matter, so the latest few are rescaled in both
    // directions.
    work_.resize(static_cast<std::size_t>(last) + 1);
    double* const weight = work_.data();
    weight[0] = 1;
    for (std::int64_t j = 0; j <= last; ++j) {
        const double inverse = 1 / static_cast<double>(std::max<std::int64_t>(j, 1));
        double sum = j == 0;
        for (std::size_t k = sizes_.size(); k-- > 0;)
            if (sizes_[k] <= j)
                sum += loads[k] * static_cast<double>(sizes_[k]) * inverse * weight[j - sizes_[k]];
        weight[j] = sum;
        if (j >= first) {
            const double per_weight = sum > 1e-290 ? 1 / sum : 0;
            for (std::size_t k = 0; k < sizes_.size(); ++k)
                mix[k * stride + static_cast<std::size_t>(j - first)] =
                    sizes_[k] <= j ? loads[k] * weight[j - sizes_[k]] * per_weight : 0;
        }
        if (sum > 1e100 || (sum < 1e-100 && sum > 0)) {
            double* const recent = weight + std::max<std::int64_t>(0, j - largest_size_ + 1);
            const double scale = std::max(sum, 1e-150 * *std::max_element(recent, weight + j + 1));
            std::for_each(recent, weight + j + 1, [scale](double& value) { value /= scale; });
        }
    }
}

}  // namespace lossq::detail

namespace lossq {

std::vector<double> kaufman_roberts(std::int64_t servers, const std::vector<double>& loads,
                                    const std::vector<std::int64_t>& sizes) {
    using namespace detail;
    check_whole("servers", static_cast<double>(servers), 0, limits::kaufman_roberts_servers);
    check_same_length("loads", loads.size(), "sizes", sizes.size());
    if (loads.empty()) throw InvalidArgument("loads must hold at least one class, got none");
    check_all_non_negative("loads", loads);
    for (std::size_t k = 0; k < sizes.size(); ++k)
        check_whole(indexed("sizes", k), static_cast<double>(sizes[k]), 1, limits::servers);

    ProductForm form(sizes);
    form.compute(servers, loads.data());
    std::vector<double> blocking;
    for (const std::int64_t size : sizes) blocking.push_back(form.blocked(size));
    return blocking;
}

}  // namespace lossq
