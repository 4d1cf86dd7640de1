#include "exact/lines/outlook.hpp"

#include <algorithm>
#include <cmath>

namespace lossq::detail {
namespace {

/// Values are kept halfway to any time that is more ticks away than this. Fewer cost memory, and
/// more cost time for the next that is asked for.
constexpr double ticks_between_kept = 16;

double most_from(const Curve& servers, double time) {
    if (servers.period() > 0) return servers.maximum();
    double most = servers.at(time);
    for (const Curve::Piece& piece : servers.pieces())
        if (piece.begin > time) most = std::max(most, piece.first_value);
    return most;
}

}  // namespace

Outlook::Outlook(const Places& places, double within, double accuracy, Pacer& pacer)
    : places_(places), within_(within), accuracy_(accuracy), backward_(places, accuracy, pacer) {
    const double end = places.problem().end();
    for (double beyond = backward_.time_scale();; beyond *= 2) {
        all_over_ = end + beyond;
        const Values stranded = stranded_at(all_over_);
        Values waiting = stranded;
        for (double& value : waiting.of_place) value = 1 - value;
        waiting = backward_.carry(std::move(waiting), end, Backward::Adding::nothing);
        if (backward_.largest(waiting) > accuracy) continue;
        waits_.emplace(all_over_, filled(0, all_over_));
        if (backward_.largest(stranded) > 0) endless_.emplace(all_over_, stranded);
        return;
    }
}

Outlook::Values Outlook::filled(double value, double time) const {
    return {std::vector<double>(places_.space().size(), value), time};
}

/// 1 where the last in line never gives up, and is, or is behind, another such who can never start.
Outlook::Values Outlook::stranded_at(double time) const {
    const Problem& problem = places_.problem();
    std::vector<std::int64_t> most;
    for (const Problem::Pool& pool : problem.pools)
        most.push_back(static_cast<std::int64_t>(most_from(*pool.servers, time)));
    const StateSpace::State idle = places_.space().service().state(0);
    std::vector<bool> is_stuck;
    for (const Problem::Stream& stream : problem.streams)
        is_stuck.push_back(stream.can_wait() && !stream.patience && !idle.admits(stream, most));

    Values values = filled(0, time);
    if (std::find(is_stuck.begin(), is_stuck.end(), true) == is_stuck.end()) return values;
    const Orders& orders = places_.space().lines()[0];
    places_.space().for_each([&](LineSpace::State& state, std::size_t index) {
        const Order order = state.orders[0];
        for (std::size_t place = 0; place < order.length; place += orders.alike_from(order, place))
            if (is_stuck[orders.stream_at(order, place)])
                values.of_place[index] =
                    !problem.streams[orders.stream_at(order, order.length - 1)].patience;
    });
    return values;
}

void Outlook::forget_before(double time) {
    for (Kept* kept : {&waits_, &endless_}) kept->erase(kept->begin(), kept->lower_bound(time));
}

const Outlook::Values& Outlook::recall(Kept& kept, double time, Backward::Adding adding) {
    for (;;) {
        const Values& later = kept.lower_bound(time)->second;
        if (later.holds_from <= time) return later;
        const double from = later.holds_from, halfway = (time + from) / 2;
        const bool is_far =
            (from - time) * backward_.fastest_pace() > ticks_between_kept && halfway < from;
        const double earlier = is_far ? halfway : time;
        kept.emplace(earlier, backward_.carry({later.of_place, from}, earlier, adding));
    }
}

const Outlook::Values* Outlook::endless(double time) {
    return endless_.empty() ? nullptr : &recall(endless_, time, Backward::Adding::nothing);
}

const Outlook::Values* Outlook::late(double time) {
    const double due = time + within_;
    if (due >= all_over_) return nullptr;
    std::optional<std::size_t> stretch = backward_.stretch_at(time);
    if (stretch != backward_.stretch_at(due)) stretch.reset();
    if (stretch && stretch == late_stretch_) return &late_;
    // Near a change each time needs a solution of its own, which is dear for a distant deadline.
    if (!stretch && time > probed_until_) {
        probed_until_ = time + within_ / 2;
        const Values waiting =
            backward_.carry(filled(1, due), probed_until_, Backward::Adding::nothing);
        can_outlast_ = backward_.largest(waiting) > accuracy_;
    }
    if (!stretch && !can_outlast_) return nullptr;
    late_stretch_ = stretch;
    late_ = backward_.carry(filled(1, due), time, Backward::Adding::giving_up);
    return &late_;
}

std::vector<double> Outlook::smooth_pieces(double begin, double end, double ticks) {
    bool is_steady = wait(end).holds_from <= begin;
    if (const Values* values = endless(end)) is_steady &= values->holds_from <= begin;
    const std::size_t first = backward_.stretch_at(begin);
    const std::size_t last = backward_.stretch_at(std::min(end + within_, all_over_));
    if (is_steady && first == last) return {end};

    double pace = 0;
    std::vector<double> ends;
    for (std::size_t stretch = first; stretch <= last; ++stretch) {
        pace = std::max(pace, backward_.pace(stretch));
        const double jump = backward_.end_of(stretch) - within_;
        if (jump > begin && jump < end) ends.push_back(jump);
    }
    const double count = std::ceil((end - begin) * pace / ticks);
    for (double i = 1; i < count; ++i) ends.push_back(begin + (end - begin) * i / count);
    ends.push_back(end);
    std::sort(ends.begin(), ends.end());
    return ends;
}

}  // namespace lossq::detail
