#include "model/stream_checks.hpp"

#include <algorithm>
#include <set>

#include "model/access.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq::detail {
namespace {

/// A stay that lasts so long less often than this leaves nothing to condition on.
constexpr double least_survival = 1e-100;

template <class Named>
void check_names_differ(const std::string& kind, const std::vector<Named>& all) {
    std::set<std::string> seen;
    for (const Named& each : all)
        if (!each.name.empty() && !seen.insert(each.name).second)
            throw InvalidArgument(kind + " must have different names, got two named '" + each.name +
                                  "'");
}

void check_known(const std::string& field, const std::string& kind, std::size_t index,
                 std::size_t count, std::set<std::size_t>& seen) {
    if (index >= count)
        throw InvalidArgument(field + " names an unknown " + kind + ", number " +
                              std::to_string(index) + " of " + std::to_string(count) +
                              " counted from 0");
    if (!seen.insert(index).second)
        throw InvalidArgument(field + " names " + indexed(kind + "s", index) + " twice");
}

void check_needs(const Stream& stream, const std::vector<Pool>& pools) {
    const auto reserve = static_cast<double>(stream.reserve);
    check_whole("reserve", reserve, 0, limits::servers);
    std::set<std::size_t> seen;
    for (const Need& need : stream.needs) {
        check_known("needs", "pool", need.pool, pools.size(), seen);
        const std::string pool = label("pool", pools[need.pool].name, need.pool);
        const auto needed = static_cast<double>(need.servers);
        check_whole("its need of " + pool, needed, 1, limits::servers);
        // A pool of none is closed on purpose, or waits for a plan.
        const double most = Access::curve(pools[need.pool].servers)->maximum();
        if (most > 0 && needed + reserve > most)
            throw InvalidArgument(
                "it needs " + count_text(needed) + " of " + pool +
                (reserve > 0 ? " with " + count_text(reserve) + " more in reserve" : "") +
                ", which never has more than " + count_text(most) + ", so it is always refused");
    }
}

void check_links(const std::string& field, std::vector<Link>& links,
                 const std::vector<Stream>& streams) {
    std::set<std::size_t> seen;
    double total = 0;
    for (const Link& link : links) {
        check_known(field, "stream", link.stream, streams.size(), seen);
        if (!(link.probability >= 0 && link.probability <= 1 + chance_rounding))
            refuse("in " + field + ", the chance of " +
                       label("stream", streams[link.stream].name, link.stream),
                   link.probability, "between 0 and 1");
        total += link.probability;
    }
    if (total > 1 + chance_rounding)
        refuse("the sum of the chances in " + field, total, "at most 1");
    for (Link& link : links) link.probability /= std::max(1.0, total);
    links.erase(std::remove_if(links.begin(), links.end(),
                               [](const Link& link) { return link.probability == 0; }),
                links.end());
}

[[noreturn]] void refuse_loop(const std::vector<Stream>& streams, std::vector<std::size_t> loop) {
    std::string names;
    loop.push_back(loop[0]);
    for (const std::size_t k : loop)
        names += (names.empty() ? "" : " to ") + label("stream", streams[k].name, k);
    throw InvalidArgument("overflows alone form a loop, from " + names +
                          "; to try again later, overflow to a stream that needs nothing and "
                          "whose then leads back");
}

/// A depth-first search, with its own stack since a line of overflows may be thousands long.
void check_overflows_end(const std::vector<Stream>& streams) {
    std::vector<std::size_t> links_tried(streams.size()), path;
    std::vector<bool> on_path(streams.size());
    for (std::size_t first = 0; first < streams.size(); ++first)
        for (path = {first}; !path.empty();) {
            const std::size_t k = path.back();
            on_path[k] = links_tried[k] < streams[k].overflow.size();
            if (!on_path[k]) {
                path.pop_back();
                continue;
            }
            const std::size_t next = streams[k].overflow[links_tried[k]++].stream;
            if (on_path[next])
                refuse_loop(streams, {std::find(path.begin(), path.end(), next), path.end()});
            path.push_back(next);
        }
}

}  // namespace

std::string label(const std::string& kind, const std::string& name, std::size_t index) {
    return name.empty() ? indexed(kind + "s", index) : kind + " '" + name + "'";
}

void check_initial(const Initial& initial, const Service& service) {
    check_whole("initial", static_cast<double>(initial.count), 0, limits::servers);
    const std::vector<double>& elapsed = initial.elapsed;
    if (elapsed.empty()) return;
    if (static_cast<std::int64_t>(elapsed.size()) != initial.count)
        refuse("initial", static_cast<double>(initial.count), "the number of its elapsed times");
    check_all_non_negative("initial", elapsed);
    const StayLaw& law = *Access::law(service);
    const double longest = *std::max_element(elapsed.begin(), elapsed.end());
    for (std::size_t i = 0; i < elapsed.size(); ++i)
        if ((law.part_index || elapsed[i] == longest) &&
            law.outlasting(elapsed[i]) < least_survival)
            refuse(indexed("initial", i), elapsed[i],
                   std::string("a time that a stay of this service can outlast") +
                       (law.part_index ? ", for those who arrived that long before time 0" : ""));
}

void check_line(const Stream& stream) {
    if (!stream.waiting) return;
    check_waiting(*stream.waiting);
    if (stream.needs.empty())
        throw InvalidArgument("it has waiting, but needs no server to wait for; give it needs");
}

std::vector<Stream> checked_streams(const std::vector<Pool>& pools, std::vector<Stream> streams) {
    if (streams.empty()) throw InvalidArgument("streams must hold at least one stream, got none");
    check_limit(static_cast<double>(pools.size()), limits::stations, "pools");
    check_limit(static_cast<double>(streams.size()), limits::streams, "streams");
    check_names_differ("pools", pools);
    check_names_differ("streams", streams);
    for (std::size_t k = 0; k < streams.size(); ++k)
        naming(label("stream", streams[k].name, k), [&] {
            check_needs(streams[k], pools);
            check_links("then", streams[k].then, streams);
            check_links("overflow", streams[k].overflow, streams);
            check_initial(streams[k].initial, streams[k].service);
            check_non_negative("answer_time", streams[k].answer_time);
            check_line(streams[k]);
        });
    check_overflows_end(streams);
    return streams;
}

}  // namespace lossq::detail
