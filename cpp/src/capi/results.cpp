#include <algorithm>
#include <utility>

#include "capi/boundary.hpp"
#include "support/checks.hpp"

using namespace lossq;
using namespace lossq::capi;

namespace {

lossq_status fill_occupancy(const lossq_result* result, std::optional<double> q, double* values,
                            int64_t count) {
    return guarded([&] {
        const Model& model = given("result", result).model.value;
        const std::size_t times = result->value.time.size();
        std::vector<double> table;
        OccupancyObserver observer = q ? collect_quantile(table, model, times, *q)
                                       : collect_distribution(table, model, times);
        if (checked_count("values", values, count) != table.size())
            detail::refuse("count", static_cast<double>(count), std::to_string(table.size()));
        result->repeat(model, std::move(observer));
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
        const std::string wanted = &given("name", name);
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

lossq_status lossq_result_distribution(const lossq_result* result, double* values, int64_t count) {
    return fill_occupancy(result, {}, values, count);
}

lossq_status lossq_result_quantile(const lossq_result* result, double q, double* values,
                                   int64_t count) {
    return fill_occupancy(result, q, values, count);
}

void lossq_result_free(lossq_result* result) { delete result; }
