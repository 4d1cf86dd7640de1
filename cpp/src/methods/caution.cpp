// Where `chain` is known to be rough on a model with a line.
#include <algorithm>
#include <cmath>
#include <lossq/solve.hpp>

namespace lossq {
namespace {

// Past each of these, mean waits were off by a quarter or more in trials against simulation:
// the share that a link takes times the distance of its stay's SCV from 1,
constexpr double far_from_poisson = 0.65;
// a pause before trying again over the stay, and a higher priority's stay over a lower one's.
constexpr double brief_pause = 0.25, far_longer_stay = 5;
// So they were with a patience of less than this SCV, from a start with this many to each server.
constexpr double regular_patience = 0.3, long_start = 2;

bool shares_pool(const Stream& one, const Stream& other) {
    return !one.needs.empty() && !other.needs.empty() && one.needs[0].pool == other.needs[0].pool;
}

}  // namespace

std::string chain_caution(const Model& model) {
    const std::vector<Stream>& streams = model.streams();
    for (const Stream& stream : streams) {
        if (!stream.waiting) continue;
        if (const auto& patience = stream.waiting->patience;
            patience && patience->scv() < regular_patience &&
            static_cast<double>(stream.initial.count) >
                long_start * static_cast<double>(model.pools()[stream.needs[0].pool].servers(0)))
            return "many start in line, and would give up at much the same time";
        for (const Link& link : stream.then)
            if (streams[link.stream].waiting &&
                link.probability * std::abs(stream.service.scv() - 1) > far_from_poisson)
                return "one line feeds another with departures that are far from random";
        for (const Link& link : stream.overflow)
            if (const Stream& pause = streams[link.stream];
                !pause.then.empty() && pause.service.mean() < brief_pause * stream.service.mean())
                return "those who leave a line try again within a small part of a stay";
        for (const Stream& other : streams)
            if (other.waiting && shares_pool(stream, other) &&
                stream.waiting->priority > other.waiting->priority &&
                stream.service.mean() > far_longer_stay * other.service.mean())
                return "a higher priority stays far longer than a lower one";
    }
    return "";
}

}  // namespace lossq
