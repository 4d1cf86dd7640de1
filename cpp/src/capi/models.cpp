#include "capi/boundary.hpp"
#include "support/checks.hpp"

using namespace lossq;
using namespace lossq::capi;

namespace {

template <class Member>
std::size_t index_among(const std::vector<Member>& members, const std::string& kind,
                        const std::string& name) {
    for (std::size_t i = 0; i < members.size(); ++i)
        if (name == (members[i].name.empty() ? std::to_string(i) : members[i].name)) return i;
    throw InvalidArgument("the model has no " + kind + " named '" + name + "'");
}

/// Makes a handle for a changed copy of a model.
template <class Change>
lossq_status varied(const lossq_model* model, lossq_model** out, Change change) {
    return create(
        out, [&] { return lossq_model{change(given("model", model).value), model->is_system}; });
}

}  // namespace

Initial lossq::capi::initial_of(int64_t count, const double* elapsed) {
    return elapsed ? Initial::from_elapsed(copied("elapsed", elapsed, count)) : Initial(count);
}

std::size_t lossq::capi::pool_index(const Model& model, const std::string& name) {
    return index_among(model.pools(), "pool", name);
}

std::size_t lossq::capi::stream_index(const Model& model, const std::string& name) {
    return index_among(model.streams(), "stream", name);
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
        return Model::queue(given("servers", servers).value, given("arrivals", arrivals).value,
                            given("service", service).value, initial_of(initial, elapsed));
    });
}

lossq_status lossq_model_multi_class(const lossq_servers* servers, lossq_class* const* classes,
                                     int64_t count, lossq_model** out) {
    return create(out, [&] {
        return Model::multi_class(given("servers", servers).value,
                                  unwrapped("classes", classes, count));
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
        return Model::network(queues, std::move(routes));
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

lossq_status lossq_model_pool_index(const lossq_model* model, const char* name, int64_t* index) {
    return guarded([&] {
        given("index", index) =
            static_cast<int64_t>(pool_index(given("model", model).value, text_of("name", name)));
    });
}

lossq_status lossq_model_stream_index(const lossq_model* model, const char* name, int64_t* index) {
    return guarded([&] {
        given("index", index) =
            static_cast<int64_t>(stream_index(given("model", model).value, text_of("name", name)));
    });
}

void lossq_class_free(lossq_class* customers) { delete customers; }
void lossq_model_free(lossq_model* model) { delete model; }
