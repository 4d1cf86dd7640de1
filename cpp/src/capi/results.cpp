#include <algorithm>
#include <utility>

#include "capi/boundary.hpp"
#include "support/checks.hpp"

using namespace lossq;
using namespace lossq::capi;

namespace {

bool has_unlimited_pool(const Model& model) {
    return std::any_of(model.pools().begin(), model.pools().end(),
                       [](const Pool& pool) { return pool.servers.is_unlimited(); });
}

/// The distribution of busy servers, or with `q` its quantile.
std::vector<double> occupancy_table(const lossq_result& result, const double* q) {
    const Model& model = result.model;
    const std::size_t times = result.value.time.size();
    std::vector<double> table;
    result.repeat(model, q ? collect_quantile(table, model, times, *q)
                           : collect_distribution(table, model, times));
    return table;
}

lossq_status fill_occupancy(const lossq_result* result, const double* q, double* values,
                            int64_t count) {
    return guarded([&] {
        const std::size_t room = checked_count("values", values, count);
        const std::vector<double> table = occupancy_table(given("result", result), q);
        if (room != table.size())
            detail::refuse("count", static_cast<double>(count), std::to_string(table.size()));
        std::copy(table.begin(), table.end(), values);
    });
}

}  // namespace

lossq_status lossq_result_shape(const lossq_result* result, int64_t* times, int64_t* columns) {
    return guarded([&] {
        given("times", times) = static_cast<int64_t>(given("result", result).value.time.size());
        given("columns", columns) = static_cast<int64_t>(result->value.columns);
    });
}

lossq_status lossq_result_array(const lossq_result* result, const char* name, const double** values,
                                int64_t* count) {
    return guarded([&] {
        const std::string wanted = text_of("name", name);
        std::string available;
        for (const auto& [known, member, layout] : Result::arrays()) {
            const std::vector<double>& array = given("result", result).value.*member;
            if (array.empty()) continue;
            if (wanted == known) return expose(array, values, count);
            available += std::string(known) + ", ";
        }
        throw InvalidArgument("name must be one of " + available + "got '" + wanted + "'");
    });
}

lossq_status lossq_result_max_busy(const lossq_result* result, int64_t* max_busy) {
    return guarded([&] {
        const Model& model = given("result", result).model;
        given("max_busy", max_busy) = model.max_busy();
        if (!has_unlimited_pool(model)) return;
        const std::size_t rows = result->value.time.size() * model.pools().size();
        *max_busy = static_cast<int64_t>(occupancy_table(*result, nullptr).size() / rows) - 1;
    });
}

lossq_status lossq_result_distribution(const lossq_result* result, double* values, int64_t count) {
    return fill_occupancy(result, nullptr, values, count);
}

lossq_status lossq_result_quantile(const lossq_result* result, double q, double* values,
                                   int64_t count) {
    return fill_occupancy(result, &q, values, count);
}

lossq_status lossq_result_replications(const lossq_result* result, int64_t* replications) {
    return guarded(
        [&] { given("replications", replications) = given("result", result).replications; });
}

void lossq_result_free(lossq_result* result) { delete result; }
