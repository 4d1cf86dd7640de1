#include "exact/lines/scope.hpp"

#include <algorithm>
#include <lossq/errors.hpp>

namespace lossq::detail {
namespace {

std::string called(const Problem& problem, std::size_t k) {
    const std::string& name = problem.streams[k].name;
    return name.empty() ? "stream " + std::to_string(k) : "'" + name + "'";
}

void check_patience(const Problem::Stream& stream) {
    if (!stream.patience) return;
    const StayLaw& law = *stream.patience;
    const auto form =
        law.atoms.empty() && law.parts.size() == 1 ? phase_form(law.parts[0].law) : std::nullopt;
    if (form && form->count == 1) return;
    throw InvalidArgument("method 'exact' needs an exponential patience, got " + law.name +
                          (stream.name.empty() ? "" : " for '" + stream.name + "'") +
                          "; use method 'chain', or simulate");
}

std::vector<std::size_t> pools_needed(const Problem::Stream& stream) {
    std::vector<std::size_t> pools;
    for (const Need& need : stream.needs) pools.push_back(need.pool);
    std::sort(pools.begin(), pools.end());
    return pools;
}

/// Refuses where one of `other` could start ahead of one of `waiting` who came earlier.
void check_no_overtaking(const Problem& problem, std::size_t waiting, std::size_t other) {
    const Problem::Stream &first = problem.streams[waiting], &second = problem.streams[other];
    const auto refuse_for = [&](const std::string& cause, const std::string& methods) {
        throw InvalidArgument(
            "method 'exact' needs a line that is served in order of arrival, but " +
            called(problem, other) + " can pass " + called(problem, waiting) + ", " + cause +
            "; use " + methods);
    };
    if (second.can_wait() && second.priority > first.priority)
        refuse_for("by its priority", "method 'chain', or simulate");
    if (first.reserve > 0) refuse_for("which a reserve holds back", "simulate");
    if (!second.can_wait() && first.size > 1)
        refuse_for("which waits for several servers at once", "simulate");
    if (second.can_wait() && pools_needed(first) != pools_needed(second))
        throw InvalidArgument(
            "method 'exact' needs all in one line to wait for the same pools, but " +
            called(problem, waiting) + " and " + called(problem, other) + " do not; use simulate");
}

}  // namespace

std::vector<SharedLine> shared_lines(const Problem& problem) {
    std::vector<SharedLine> lines;
    for (std::size_t k = 0; k < problem.streams.size(); ++k) {
        if (!problem.streams[k].can_wait()) continue;
        check_patience(problem.streams[k]);
        const std::vector<std::size_t> pools = pools_needed(problem.streams[k]);
        for (const std::size_t pool : pools)
            for (const std::size_t other : problem.pools[pool].streams)
                if (other != k) check_no_overtaking(problem, k, other);
        auto line = std::find_if(lines.begin(), lines.end(),
                                 [&](const SharedLine& each) { return each.pools == pools; });
        if (line == lines.end()) line = lines.insert(line, {{}, pools});
        line->streams.push_back(k);
    }
    return lines;
}

}  // namespace lossq::detail
