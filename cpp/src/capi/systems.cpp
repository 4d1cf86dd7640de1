// The builder of systems. It keeps names until the model is made, so they may come in any order.
#include <algorithm>

#include "capi/boundary.hpp"

using namespace lossq;
using namespace lossq::capi;

struct lossq_system {
    template <class Value>
    using ByName = std::vector<std::pair<std::string, Value>>;

    struct Draft {
        Stream stream;
        ByName<std::int64_t> needs = {};
        ByName<double> then = {}, overflow = {};
    };

    std::vector<Pool> pools;
    std::vector<Draft> drafts;
    std::map<std::string, std::size_t> pool_places, stream_places;
};

namespace {

using Places = std::map<std::string, std::size_t>;

std::string new_name(const Places& taken, const std::string& kind, const char* text) {
    std::string name = text_of("name", text);
    if (name.empty()) throw InvalidArgument("the name of a " + kind + " must not be empty");
    if (taken.count(name))
        throw InvalidArgument("there is already a " + kind + " named '" + name + "'");
    return name;
}

template <class Edit>
lossq_status edited(lossq_system* system, const char* stream, Edit edit) {
    return guarded([&] {
        const std::string name = text_of("stream", stream);
        const auto found = given("system", system).stream_places.find(name);
        if (found == system->stream_places.end())
            throw InvalidArgument("no stream named '" + name + "' has been added");
        edit(system->drafts[found->second]);
    });
}

template <class Value>
void set_named(lossq_system::ByName<Value>& table, const std::string& name, Value value) {
    const auto found = std::find_if(table.begin(), table.end(),
                                    [&](const auto& entry) { return entry.first == name; });
    if (found == table.end())
        table.emplace_back(name, value);
    else
        found->second = value;
}

/// `fault` is the message, up to the name, for one that is unknown.
template <class Entry, class Value>
std::vector<Entry> numbered(const lossq_system::ByName<Value>& table, const Places& places,
                            const std::string& fault) {
    std::vector<Entry> entries;
    for (const auto& [name, value] : table) {
        const auto found = places.find(name);
        if (found == places.end()) throw InvalidArgument(fault + ", '" + name + "'");
        entries.push_back({found->second, value});
    }
    return entries;
}

Stream finished(const lossq_system::Draft& draft, const lossq_system& system) {
    Stream stream = draft.stream;
    const std::string owner = "stream '" + stream.name + "': ";
    stream.needs =
        numbered<Need>(draft.needs, system.pool_places, owner + "needs names an unknown pool");
    stream.then =
        numbered<Link>(draft.then, system.stream_places, owner + "then names an unknown stream");
    stream.overflow = numbered<Link>(draft.overflow, system.stream_places,
                                     owner + "overflow names an unknown stream");
    return stream;
}

}  // namespace

lossq_status lossq_system_create(lossq_system** out) {
    return create(out, [] { return lossq_system(); });
}

lossq_status lossq_system_add_pool(lossq_system* system, const char* name,
                                   const lossq_servers* servers) {
    return guarded([&] {
        const std::string own = new_name(given("system", system).pool_places, "pool", name);
        system->pools.push_back({own, given("servers", servers).value});
        system->pool_places[own] = system->pools.size() - 1;
    });
}

lossq_status lossq_system_add_stream(lossq_system* system, const char* name,
                                     const lossq_service* service) {
    return guarded([&] {
        const std::string own = new_name(given("system", system).stream_places, "stream", name);
        system->drafts.push_back({{own, given("service", service).value}});
        system->stream_places[own] = system->drafts.size() - 1;
    });
}

lossq_status lossq_system_set_arrivals(lossq_system* system, const char* stream,
                                       const lossq_rate* arrivals) {
    return edited(system, stream,
                  [&](auto& draft) { draft.stream.arrivals = given("arrivals", arrivals).value; });
}

lossq_status lossq_system_set_need(lossq_system* system, const char* stream, const char* pool,
                                   int64_t servers) {
    return edited(system, stream,
                  [&](auto& draft) { set_named(draft.needs, text_of("pool", pool), servers); });
}

lossq_status lossq_system_set_reserve(lossq_system* system, const char* stream, int64_t reserve) {
    return edited(system, stream, [&](auto& draft) { draft.stream.reserve = reserve; });
}

lossq_status lossq_system_set_then(lossq_system* system, const char* stream, const char* next,
                                   double chance) {
    return edited(system, stream,
                  [&](auto& draft) { set_named(draft.then, text_of("next", next), chance); });
}

lossq_status lossq_system_set_overflow(lossq_system* system, const char* stream, const char* next,
                                       double chance) {
    return edited(system, stream,
                  [&](auto& draft) { set_named(draft.overflow, text_of("next", next), chance); });
}

lossq_status lossq_system_set_initial(lossq_system* system, const char* stream, int64_t initial,
                                      const double* elapsed) {
    return edited(system, stream,
                  [&](auto& draft) { draft.stream.initial = initial_of(initial, elapsed); });
}

lossq_status lossq_model_system(const lossq_system* system, lossq_model** out) {
    return create(out, [&] {
        std::vector<Stream> streams;
        for (const auto& draft : given("system", system).drafts)
            streams.push_back(finished(draft, *system));
        return lossq_model{Model::system(system->pools, std::move(streams)), true};
    });
}

void lossq_system_free(lossq_system* system) { delete system; }
