// The builder of systems. It keeps names until the model is made, so they may come in any order.
#include <algorithm>

#include "capi/boundary.hpp"

using namespace lossq;
using namespace lossq::capi;

struct lossq_system {
    std::vector<Pool> pools;
    std::vector<NamedStream> drafts;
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
void set_named(ByName<Value>& table, const std::string& name, Value value) {
    const auto found = std::find_if(table.begin(), table.end(),
                                    [&](const auto& entry) { return entry.first == name; });
    if (found == table.end())
        table.emplace_back(name, value);
    else
        found->second = value;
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

lossq_status lossq_system_set_waiting(lossq_system* system, const char* stream, double room,
                                      const lossq_service* patience, int64_t priority) {
    return edited(system, stream, [&](auto& draft) {
        draft.stream.waiting = waiting_of(room, patience, priority);
    });
}

lossq_status lossq_model_system(const lossq_system* system, lossq_model** out) {
    return create(out, [&] {
        const lossq_system& built = given("system", system);
        const Model model = system_by_name(built.pools, built.drafts);
        return lossq_model{model, Names(model)};
    });
}

void lossq_system_free(lossq_system* system) { delete system; }
