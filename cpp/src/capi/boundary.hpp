// What every C function shares: the handles, and the one place where exceptions become statuses.
#pragma once

#include <lossq/lossq.h>

#include <exception>
#include <functional>
#include <lossq/lossq.hpp>
#include <map>
#include <memory>
#include <string>
#include <vector>

struct lossq_rate {
    lossq::Rate value;
};
struct lossq_servers {
    lossq::Servers value;
};
struct lossq_service {
    lossq::Service value;
};
struct lossq_class {
    lossq::CustomerClass value;
};
struct lossq_model {
    lossq::Model value;
    lossq::Names names;
};

struct lossq_options {
    lossq::BatchOptions solving;
    double warm_up = 0;
    lossq::Measure measure = lossq::Measure::overall;
    std::vector<double> shifts;
    std::optional<double> shift_period;
    std::optional<std::int64_t> max_replications;
    std::map<std::string, double> targets, costs, fixed;
    /// By stream, and under "" for all who wait.
    std::map<std::string, double> service_levels, answer_times, mean_waits;
    std::optional<double> max_utilisation;
    double shrinkage = 0;
};

struct lossq_result {
    lossq::Result value;
    /// With its rate functions sampled.
    lossq::Model model;
    /// Repeats the run for an observer.
    std::function<lossq::Result(const lossq::Model&, lossq::OccupancyObserver)> repeat;
    std::int64_t replications = 0;
};

struct lossq_plan {
    lossq::PlanRequest request;
    /// Its curves are in `result`.
    lossq::Plan value;
    /// Unlike that of the result, this keeps the caller's rate functions, for other runs.
    lossq_model model;
    lossq_result result;
    /// The servers that the caller's model had.
    std::vector<lossq::Servers> present;
};

namespace lossq::capi {

struct NullPointer : std::invalid_argument {
    explicit NullPointer(const std::string& name)
        : std::invalid_argument(name + " must not be null") {}
};

/// The status of the exception being handled, whose message is kept for `lossq_last_error`.
lossq_status current_failure() noexcept;

template <class Work>
lossq_status guarded(Work work) {
    try {
        work();
        return LOSSQ_OK;
    } catch (...) {
        // A thread that exits or is cancelled in a callback unwinds with no C++ exception.
        if (!std::current_exception()) throw;
        return current_failure();
    }
}

template <class Type>
Type& given(const char* name, Type* pointer) {
    if (!pointer) throw NullPointer(name);
    return *pointer;
}

inline std::string text_of(const char* name, const char* text) { return &given(name, text); }

/// Makes a handle from what `make` returns.
template <class Handle, class Make>
lossq_status create(Handle** out, Make make) {
    return guarded([&] {
        given("out", out) = nullptr;
        *out = new Handle{make()};
    });
}

std::size_t checked_count(const char* name, const void* values, std::int64_t count);

std::size_t checked_index(const char* name, std::int64_t index, std::size_t count);

template <class Number>
std::vector<Number> copied(const char* name, const Number* values, std::int64_t count) {
    return {values, values + checked_count(name, values, count)};
}

/// The values inside an array of handles.
template <class Handle>
auto unwrapped(const char* name, Handle* const* handles, std::int64_t count) {
    std::vector<decltype(Handle::value)> values;
    for (const Handle* handle : copied(name, handles, count)) {
        if (!handle)
            throw NullPointer(std::string(name) + "[" + std::to_string(values.size()) + "]");
        values.push_back(handle->value);
    }
    return values;
}

template <class Number>
void expose(const std::vector<Number>& from, const Number** values, std::int64_t* count) {
    given("values", values) = from.data();
    given("count", count) = static_cast<std::int64_t>(from.size());
}

inline std::optional<double> unless_zero(double value) {
    return value == 0 ? std::nullopt : std::optional(value);
}

Initial initial_of(std::int64_t count, const double* elapsed);

Waiting waiting_of(double room, const lossq_service* patience, std::int64_t priority);

/// The classes, stations and pools of the short kinds also go by their numbers: "0", "1" and so on.
std::string known_name(const lossq_model& model, const std::vector<std::string>& known,
                       const std::string& name);

std::vector<Servers> servers_of(const Model& model);

const lossq_options& or_defaults(const lossq_options* options);

/// A result of `solve` or `solve_periodic`, with what it takes to repeat it.
lossq_result solved(Result result, const Model& model, double step, bool periodic,
                    SolveOptions options);

/// The same for a simulation.
lossq_result simulated(Simulated found, const Model& model, double step, std::uint64_t seed,
                       SimulateOptions options);

/// The same for a trial of a plan or a sweep. One with a `warm_up` is of a cycle.
lossq_result simulated_trial(Simulated found, const Model& model, double step, double warm_up);

/// A simulation's options for a first run. Without its progress, they serve to repeat it.
SimulateOptions simulating(const lossq_options* options);

}  // namespace lossq::capi
