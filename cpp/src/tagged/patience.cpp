#include "tagged/patience.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"
#include "tagged/tuning.hpp"

namespace lossq::detail {
namespace {

// Below this many starts in a patience, rates are tabulated evenly in the capacity.
constexpr double least_capacity = 1;
// This many stand for none.
constexpr double no_capacity = 1e-6;
// The density of a wait has a deviation of 1/2 in the root of the servers that come free in it.
// Its quadrature takes cells this wide there, and reaches this far past the peak.
constexpr double cell_in_roots = 0.5, reach_in_roots = 4.5;
// It also splits the patience into this many cells, and drops points lighter than this.
constexpr double cells_in_patience = 16, least_log_weight = -300;

bool is_exponential(const StayLaw& law) {
    if (law.parts.size() != 1 || !law.atoms.empty()) return false;
    const auto form = phase_form(law.parts[0].law);
    return form && form->count == 1;
}

}  // namespace

Patience::Patience(const StayLaw* law, double usual_capacity, double accuracy)
    : usual_capacity_(usual_capacity) {
    if (!law) return;
    if (is_exponential(*law)) {
        rate_ = 1 / law->mean;
        return;
    }
    table_.emplace(*law, std::max(tagged::patience_accuracies * accuracy, tagged::finest_patience));
    const double stages =
        std::ceil(std::clamp(tagged::stages_per_root / std::sqrt(accuracy) /
                                 (1 + tagged::stages_spared * std::min(law->scv, 1.0)),
                             tagged::fewest_stages, tagged::most_stages));
    for (double stage = 1; stage <= stages; ++stage) {
        stage_ends_.push_back(stage < stages ? table_->with_area(stage / stages * table_->mean())
                                             : infinity);
        stage_middles_.push_back(table_->with_area((stage - 0.5) / stages * table_->mean()));
    }
}

double Patience::survival(double wait) const {
    return table_ ? table_->at(wait).survival : rate_ > 0 ? std::exp(-rate_ * wait) : 1;
}

double Patience::time_left(double wait) const {
    return table_ ? table_->mean() - table_->at(wait).area : survival(wait) / rate_;
}

std::size_t Patience::stage_at(double wait) const {
    return 1 +
           static_cast<std::size_t>(std::upper_bound(stage_ends_.begin(), stage_ends_.end(), wait) -
                                    stage_ends_.begin());
}

double Patience::smooth_until(double wait) const {
    if (!table_) return 1.5 * wait + 1.5 / rate_;
    const std::vector<double>& jumps = table_->jumps();
    const auto jump = std::upper_bound(jumps.begin(), jumps.end(), wait);
    const double end = stage_ends_[stage_at(wait) - 1];
    return std::min(jump == jumps.end() ? infinity : *jump, end < infinity ? end : 1.5 * wait);
}

Patience::Block Patience::work_out(double waited, double capacity, double first) const {
    struct Node {
        double weight, area, rate;
    };
    std::vector<Node> nodes;
    const SurvivalTable::Point start = table_->at(waited);
    const auto add = [&](double wait, double width) {
        const SurvivalTable::Point point = table_->at(wait);
        if (const double area = point.area - start.area; area > 0)
            nodes.push_back({std::log(width) + first * std::log(area) - capacity * (wait - waited),
                             area, (start.survival - point.survival) / area});
    };
    constexpr double gauss = 0.2886751345948129;
    const double end = std::min(
        table_->end(), waited + square(std::sqrt(first + block_size) + reach_in_roots) / capacity);
    auto piece = table_->pieces().begin();
    for (double from = waited, to; from < end; from = to) {
        while (piece->end <= from) ++piece;
        const double root = std::sqrt(capacity * (from - waited)) + cell_in_roots;
        to = std::min({piece->end, waited + square(root) / capacity,
                       from + std::max(from, table_->mean()) / cells_in_patience});
        to = std::max(to, std::nextafter(from, infinity));
        for (const double along : {0.5 - gauss, 0.5 + gauss})
            add(from + along * (to - from), (to - from) / 2);
    }
    // Past the longest patience, only the exponential is left.
    add(table_->end(), 1 / capacity);

    double heaviest = -infinity, widest = 0;
    for (const Node& node : nodes) heaviest = std::max(heaviest, node.weight);
    nodes.erase(
        std::remove_if(nodes.begin(), nodes.end(),
                       [&](const Node& node) { return node.weight - heaviest < least_log_weight; }),
        nodes.end());
    for (const Node& node : nodes) widest = std::max(widest, node.area);
    Block rates{}, totals{};
    for (const Node& node : nodes) {
        double weight = std::exp(node.weight - heaviest);
        const double factor = node.area / widest;
        for (std::size_t i = 0; i < rates.size() && weight > 1e-280; ++i, weight *= factor)
            totals[i] += weight, rates[i] += weight * node.rate;
    }
    for (std::size_t i = 0; i < rates.size(); ++i) rates[i] = share(rates[i], totals[i]);
    return rates;
}

const Patience::Block& Patience::block(std::size_t stage, int capacity_index, std::int64_t index) {
    const auto [found, is_new] =
        blocks_.try_emplace({static_cast<std::int64_t>(stage), capacity_index, index});
    const double least = least_capacity / table_->mean();
    if (is_new)
        found->second =
            work_out(stage_middles_[stage],
                     std::max((usual_capacity_ + least) *
                                      std::exp(capacity_index * tagged::capacity_spacing) -
                                  least,
                              no_capacity * least),
                     static_cast<double>(1 + index * block_size));
    return found->second;
}

void Patience::fill_rates(std::size_t stage, double capacity, std::int64_t first,
                          std::vector<Rate>& rates) {
    if (!table_) return std::fill(rates.begin(), rates.end(), Rate{rate_, 0});
    // Catmull and Rom's cubic through the four nearest, whose slope has no steps.
    const double least = least_capacity / table_->mean(), spacing = tagged::capacity_spacing;
    const double lifted = std::max(capacity, 0.0) + least;
    const double steps = std::log(lifted / (usual_capacity_ + least)) / spacing,
                 below = std::floor(steps), t = steps - below;
    std::array<const Block*, 4> near{};
    for (std::size_t i = 0; i < rates.size(); ++i) {
        const std::int64_t others =
            std::max<std::int64_t>(0, first + static_cast<std::int64_t>(i) - 1);
        const auto place = static_cast<std::size_t>(others % block_size);
        for (std::size_t side = 0; side < near.size() && (i == 0 || (place == 0 && others > 0));
             ++side)
            near[side] = &block(stage, static_cast<int>(below) + static_cast<int>(side) - 1,
                                others / block_size);
        const double a = (*near[0])[place], b = (*near[1])[place], c = (*near[2])[place],
                     d = (*near[3])[place];
        const double slope = (c - a) / 2, twist = (d - a) / 2 + 1.5 * (b - c),
                     bend = c - b - slope - twist;
        rates[i] = {std::max(0.0, b + t * (slope + t * (bend + t * twist))),
                    (slope + t * (2 * bend + 3 * t * twist)) / (spacing * lifted)};
    }
}

}  // namespace lossq::detail
