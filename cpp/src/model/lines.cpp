#include "model/lines.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "model/access.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

/// Those who cannot wait are in service whatever the servers. Next come those who have spent
/// any time in it, and then the rest, each by priority.
void seat_initial(Problem& problem) {
    std::vector<std::size_t> order(problem.streams.size());
    std::iota(order.begin(), order.end(), std::size_t{0});
    const auto rank = [&](std::size_t k) {
        return std::pair(!problem.streams[k].can_wait(), problem.streams[k].priority);
    };
    std::stable_sort(order.begin(), order.end(),
                     [&](std::size_t a, std::size_t b) { return rank(a) > rank(b); });
    std::vector<double> free;
    for (const Problem::Pool& pool : problem.pools) free.push_back(pool.servers->at(0));
    std::vector<std::int64_t> seated(order.size());
    for (const bool has_begun : {true, false})
        for (const std::size_t k : order) {
            const Problem::Stream& stream = problem.streams[k];
            const std::vector<double>& elapsed = stream.initial.elapsed;
            auto count = static_cast<double>(
                has_begun && stream.can_wait() ? std::count_if(elapsed.begin(), elapsed.end(),
                                                               [](double time) { return time > 0; })
                                               : stream.initial.count - seated[k]);
            for (const Need& need : stream.needs)
                if (stream.can_wait())
                    count = std::min(count, std::floor(std::max(0.0, free[need.pool]) /
                                                       static_cast<double>(need.servers)));
            for (const Need& need : stream.needs)
                free[need.pool] -= count * static_cast<double>(need.servers);
            seated[k] += static_cast<std::int64_t>(count);
        }
    for (const std::size_t k : order) {
        Problem::Stream& stream = problem.streams[k];
        stream.initially_waiting = stream.initial.count - seated[k],
        stream.initial.count = seated[k];
        std::vector<double>& elapsed = stream.initial.elapsed;
        if (elapsed.empty() || stream.initially_waiting == 0) continue;
        std::sort(elapsed.begin(), elapsed.end(), std::greater<>());
        elapsed.resize(static_cast<std::size_t>(seated[k]));
    }
}

}  // namespace

void add_lines(const Model& model, Problem& problem) {
    const auto is_limited = [&](const Need& need) {
        return !model.pools()[need.pool].servers.is_unlimited();
    };
    for (std::size_t k = 0; k < problem.streams.size(); ++k) {
        const Stream& given = model.streams()[k];
        Problem::Stream& stream = problem.streams[k];
        stream.answer_time = given.answer_time;
        if (!given.waiting || std::none_of(given.needs.begin(), given.needs.end(), is_limited))
            continue;
        stream.room = given.waiting->room, stream.priority = given.waiting->priority;
        if (given.waiting->patience) stream.patience = Access::law(*given.waiting->patience);
    }
    seat_initial(problem);
}

void serve_at_once(const Problem& problem, Result& result) {
    for (std::size_t k = 0; k < result.columns; ++k) {
        if (problem.streams[k].can_wait()) continue;
        result.service_level[k] = 1 - result.lost_share[k];
        for (std::size_t cell = k; cell < result.blocking.size(); cell += result.columns)
            result.served_within[cell] = 1 - result.blocking[cell];
    }
}

void total_waits(Record& record) {
    Result& result = record.result;
    for (std::size_t k = 0; k < result.columns; ++k) {
        const auto total = [&](double Tally::* count) {
            double sum = 0;
            for (std::size_t i = k; i < record.tallies.size(); i += result.columns)
                sum += record.tallies[i].*count;
            return sum;
        };
        const auto share_of = [&](double part) {
            return std::clamp(share(part, total(&Tally::offered)), 0.0, 1.0);
        };
        result.delayed_share[k] = share_of(total(&Tally::delayed));
        result.abandoned_share[k] = share_of(total(&Tally::abandoned));
        result.service_level[k] = 1 - share_of(total(&Tally::lost) + total(&Tally::late));
        result.mean_wait[k] = std::max(0.0, share(total(&Tally::waited), total(&Tally::offered)));
    }
}

}  // namespace lossq::detail
