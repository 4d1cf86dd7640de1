#include "simulation/arrival_sampler.hpp"

#include <algorithm>

#include "support/numbers.hpp"

namespace lossq::detail {

ArrivalSampler::ArrivalSampler(const Curve& rate, double end) : rate_(rate), end_(end) {
    if (rate.is_sinusoid()) {
        // A multiple of four, so that the rate is monotone within each segment.
        constexpr double segments = 128;
        for (double i = 0; i < segments; ++i) {
            const double from = rate.period() * i / segments,
                         to = rate.period() * (i + 1) / segments;
            add_cell(from, to, rate.at(from), rate.at(to));
        }
    }
    const std::vector<Curve::Piece>& pieces = rate.pieces();
    for (std::size_t i = 0; i < pieces.size() && (rate.period() > 0 || pieces[i].begin < end);
         ++i) {
        const double last_end = rate.period() > 0 ? rate.period() : end;
        add_cell(pieces[i].begin, i + 1 < pieces.size() ? pieces[i + 1].begin : last_end,
                 pieces[i].first_value, pieces[i].last_value);
    }
}

void ArrivalSampler::add_cell(double begin, double end, double first_value, double last_value) {
    const auto [lower, upper] = std::minmax(first_value, last_value);
    const double before = segments_.empty() ? 0 : segments_.back().area_after;
    if (upper > 1e-200)
        segments_.push_back(
            {begin, before, before + upper * (end - begin), upper, 1 / upper, lower});
}

bool ArrivalSampler::find_cell(Cursor& cursor) const {
    const double whole = segments_.back().area_after;
    if (cursor.area >= whole) {
        if (rate_.period() == 0 || cursor.area == infinity) return false;
        const double rest = std::fmod(cursor.area, whole);
        cursor.cycle_start += std::round((cursor.area - rest) / whole) * rate_.period();
        cursor.area = rest, cursor.segment = 0;
    }
    const auto is_passed = [&](const Segment& segment) {
        return segment.area_after <= cursor.area;
    };
    if (is_passed(segments_[cursor.segment]) && is_passed(segments_[++cursor.segment]))
        cursor.segment = static_cast<std::size_t>(
            std::partition_point(segments_.data() + cursor.segment, &segments_.back(), is_passed) -
            segments_.data());
    return true;
}

double ArrivalSampler::next(Cursor& cursor, Random& random) const {
    if (segments_.empty()) return infinity;
    while (true) {
        cursor.area += cursor.spacing * random.exponential();
        if (cursor.area >= segments_[cursor.segment].area_after && !find_cell(cursor))
            return infinity;
        const Segment& segment = segments_[cursor.segment];
        const double time = cursor.cycle_start + segment.begin +
                            (cursor.area - segment.area_before) * segment.inverse_upper;
        if (time > end_) return infinity;
        const double height = random.uniform() * segment.upper;
        if (height <= segment.lower || height <= rate_.at(time)) return time;
    }
}

}  // namespace lossq::detail
