#include "planning/line_formula.hpp"

#include <algorithm>
#include <cmath>

#include "planning/advice.hpp"
#include "planning/tuning.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// A wait counts as no more than this many times its limit, so that an overload has a size.
constexpr double longest_wait_in_limits = 30;
// A figure under this share of its limit is mostly rounding.
constexpr double faintest_figure = 1e-6;
// The load is found to this share of a server.
constexpr double load_precision = 0.01;

}  // namespace

LineFormula::LineFormula(const Problem::Stream& stream, const Bound& bound)
    : bound_(bound), stay_(stream.stay->mean) {
    terms_.room = stream.room;
    if (stream.patience) terms_.patience = stream.patience->mean / stay_;
    if (bound.figure == Bound::Figure::late) terms_.within = stream.answer_time / stay_;
}

double LineFormula::operator()(std::int64_t servers, double load) const {
    const SteadyLine line = steady_line(servers, std::min(load, largest_advised_load), terms_);
    switch (bound_.figure) {
        case Bound::Figure::lost: return line.refused + line.abandoned;
        case Bound::Figure::late: return 1 - line.service_level;
        case Bound::Figure::wait:
            return std::min(line.mean_wait * stay_, longest_wait_in_limits * bound_.limit);
        case Bound::Figure::utilisation: break;
    }
    return line.utilisation;
}

double LineFormula::load_for(std::int64_t servers, double value, double fallback) const {
    const auto room = static_cast<double>(servers);
    double low = 0, high = std::max(room, fallback);
    if (value < faintest_figure * limit()) return std::min(fallback, room / 2);
    // Those who give up keep a line short, so it can take more load than servers to do so badly.
    if (terms_.patience < infinity) high *= planning::most_implied_overload;
    if (servers == 0 || (*this)(servers, high) <= value) return std::max(room, fallback);
    while (high - low > load_precision)
        ((*this)(servers, (low + high) / 2) > value ? high : low) = (low + high) / 2;
    return high;
}

double LineFormula::servers_for(double load) const {
    const std::int64_t enough =
        fewest_servers(static_cast<std::int64_t>(limits::servers),
                       [&](std::int64_t servers) { return (*this)(servers, load) <= limit(); });
    if (enough == 0) return 0;
    const double at = std::clamp((*this)(enough, load), faintest_figure * limit(), limit());
    return static_cast<double>(enough) -
           std::log(limit() / at) / std::log((*this)(enough - 1, load) / at);
}

std::vector<Bound> line_bounds(const Problem& problem, const Requirements& requirements,
                               std::size_t pool) {
    std::vector<Bound> bounds;
    for (const std::size_t k : problem.pools[pool].streams)
        if (const Problem::Stream& stream = problem.streams[k];
            stream.can_wait() && !stream.waits_it_out() && requirements.target_for(k) < 1)
            bounds.push_back({Bound::Figure::lost, k, requirements.target_for(k)});
    for (const Bound& bound : requirements.targets)
        if ((bound.figure == Bound::Figure::late || bound.figure == Bound::Figure::wait) &&
            problem.streams[*bound.index].need(pool) > 0)
            bounds.push_back(bound);
    return bounds;
}

}  // namespace lossq::detail
