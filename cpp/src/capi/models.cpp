#include <algorithm>

#include "capi/boundary.hpp"
#include "support/checks.hpp"

using namespace lossq;
using namespace lossq::capi;

namespace {

using Kind = Names::Kind;

lossq_model unnamed(Model model, Kind kind) {
    Names names(kind, std::vector<std::string>(model.columns()));
    return {std::move(model), std::move(names)};
}

const char* name_at(const std::vector<std::string>& names, int64_t index) {
    return names[checked_index("index", index, names.size())].c_str();
}

/// Makes a handle for a changed copy of a model.
template <class Change>
lossq_status varied(const lossq_model* model, lossq_model** out, Change change) {
    return create(out,
                  [&] { return lossq_model{change(given("model", model).value), model->names}; });
}

}  // namespace

Initial lossq::capi::initial_of(int64_t count, const double* elapsed) {
    return elapsed ? Initial::from_elapsed(copied("elapsed", elapsed, count)) : Initial(count);
}

Waiting lossq::capi::waiting_of(double room, const lossq_service* patience, int64_t priority) {
    return {room, patience ? std::optional(patience->value) : std::nullopt, priority};
}

std::string lossq::capi::known_name(const lossq_model& model, const std::vector<std::string>& known,
                                    const std::string& name) {
    if (model.names.kind() != Kind::system && !std::count(known.begin(), known.end(), name))
        for (std::size_t i = 0; i < known.size(); ++i)
            if (name == std::to_string(i)) return known[i];
    return name;
}

std::vector<Servers> lossq::capi::servers_of(const Model& model) {
    std::vector<Servers> servers;
    for (const Pool& pool : model.pools()) servers.push_back(pool.servers);
    return servers;
}

lossq_status lossq_class_create(const lossq_rate* arrivals, const lossq_service* service,
                                int64_t size, int64_t initial, const double* elapsed,
                                lossq_class** out) {
    return create(out, [&] {
        return CustomerClass(given("arrivals", arrivals).value, given("service", service).value,
                             size, initial_of(initial, elapsed));
    });
}

lossq_status lossq_model_queue(const lossq_servers* servers, const lossq_rate* arrivals,
                               const lossq_service* service, int64_t initial, const double* elapsed,
                               lossq_model** out) {
    return create(out, [&] {
        return unnamed(
            Model::queue(given("servers", servers).value, given("arrivals", arrivals).value,
                         given("service", service).value, initial_of(initial, elapsed)),
            Kind::queue);
    });
}

lossq_status lossq_model_multi_class(const lossq_servers* servers, lossq_class* const* classes,
                                     int64_t count, lossq_model** out) {
    return create(out, [&] {
        return unnamed(Model::multi_class(given("servers", servers).value,
                                          unwrapped("classes", classes, count)),
                       Kind::multi_class);
    });
}

lossq_status lossq_model_network(lossq_model* const* stations, int64_t count, const double* routing,
                                 lossq_model** out) {
    return create(out, [&] {
        const std::vector<Model> queues = unwrapped("stations", stations, count);
        std::vector<Route> routes;
        const std::size_t size = checked_count("routing", routing, count);
        for (std::size_t i = 0; i < size * size; ++i)
            if (routing[i] != 0) routes.push_back({i / size, i % size, routing[i]});
        return unnamed(Model::network(queues, std::move(routes)), Kind::network);
    });
}

lossq_status lossq_model_with_levels(const lossq_model* model, const double* factors,
                                     const double* weights, int64_t count, lossq_model** out) {
    return varied(model, out, [&](const Model& value) {
        return value.with_demand(
            {copied("factors", factors, count), copied("weights", weights, count)});
    });
}

lossq_status lossq_model_with_servers(const lossq_model* model, lossq_servers* const* servers,
                                      int64_t count, lossq_model** out) {
    return varied(model, out, [&](const Model& value) {
        detail::check_same_length("servers", checked_count("servers", servers, count), "pools",
                                  value.pools().size());
        std::vector<Servers> chosen;
        for (std::size_t i = 0; i < value.pools().size(); ++i)
            chosen.push_back(servers[i] ? servers[i]->value : value.pools()[i].servers);
        return value.with_servers(chosen);
    });
}

lossq_status lossq_model_with_waiting(const lossq_model* model, int64_t column, double room,
                                      const lossq_service* patience, int64_t priority,
                                      lossq_model** out) {
    return varied(model, out, [&](const Model& value) {
        return value.with_waiting(checked_index("column", column, value.columns()),
                                  waiting_of(room, patience, priority));
    });
}

lossq_status lossq_model_with_answer_times(const lossq_model* model, const double* times,
                                           int64_t count, lossq_model** out) {
    return varied(model, out, [&](const Model& value) {
        return value.with_answer_times(copied("times", times, count));
    });
}

lossq_status lossq_model_scaled(const lossq_model* model, double arrivals, double stays,
                                lossq_model** out) {
    return varied(model, out, [&](const Model& value) { return value.scaled(arrivals, stays); });
}

lossq_status lossq_model_shape(const lossq_model* model, int64_t* stations, int64_t* columns,
                               int64_t* max_busy) {
    return guarded([&] {
        const Model& value = given("model", model).value;
        given("stations", stations) = static_cast<int64_t>(value.stations().size());
        given("columns", columns) = static_cast<int64_t>(value.columns());
        given("max_busy", max_busy) = value.max_busy();
    });
}

lossq_status lossq_model_with_names(const lossq_model* model, const char* const* names,
                                    int64_t count, const char* pool, lossq_model** out) {
    return create(out, [&] {
        const Kind kind = given("model", model).names.kind();
        if (kind == Kind::system) throw InvalidArgument("a system is named as it is built");
        if (kind == Kind::network && pool)
            throw InvalidArgument("pool must be null for a network, whose pools are its stations");
        std::vector<std::string> streams;
        for (const char* name : copied("names", names, count)) streams.push_back(name ? name : "");
        detail::check_same_length("names", streams.size(), "columns", model->value.columns());
        return lossq_model{model->value, Names(kind, std::move(streams), {pool ? pool : ""})};
    });
}

lossq_status lossq_model_pool_name(const lossq_model* model, int64_t index, const char** name) {
    return guarded(
        [&] { given("name", name) = name_at(given("model", model).names.pools(), index); });
}

lossq_status lossq_model_stream_name(const lossq_model* model, int64_t index, const char** name) {
    return guarded(
        [&] { given("name", name) = name_at(given("model", model).names.streams(), index); });
}

lossq_status lossq_model_pool_index(const lossq_model* model, const char* name, int64_t* index) {
    return guarded([&] {
        const Names& names = given("model", model).names;
        given("index", index) = static_cast<int64_t>(
            names.pool_index(known_name(*model, names.pools(), text_of("name", name))));
    });
}

lossq_status lossq_model_stream_index(const lossq_model* model, const char* name, int64_t* index) {
    return guarded([&] {
        const Names& names = given("model", model).names;
        given("index", index) = static_cast<int64_t>(
            names.stream_index(known_name(*model, names.streams(), text_of("name", name))));
    });
}

lossq_status lossq_model_default_period(const lossq_model* model, double* period) {
    return guarded(
        [&] { given("period", period) = choose_span(given("model", model).value).length; });
}

lossq_status lossq_model_default_step(const lossq_model* model, double length, double* step) {
    return guarded(
        [&] { given("step", step) = default_step(given("model", model).value, length); });
}

void lossq_class_free(lossq_class* customers) { delete customers; }
void lossq_model_free(lossq_model* model) { delete model; }
