#include "capi/boundary.hpp"

using namespace lossq;
using namespace lossq::capi;

namespace {

[[noreturn]] void unknown(const std::string& name, const char* allowed) {
    throw InvalidArgument("name must be " + std::string(allowed) +
                          " for this kind of option, got '" + name + "'");
}

/// The options that are a number for all who wait, and an entry for one stream. Null for any other.
std::map<std::string, double>* wait_option(lossq_options& options, const std::string& name) {
    if (name == "service_level") return &options.service_levels;
    if (name == "within") return &options.answer_times;
    return name == "mean_wait" ? &options.mean_waits : nullptr;
}

}  // namespace

const lossq_options& lossq::capi::or_defaults(const lossq_options* options) {
    static const lossq_options defaults;
    return options ? *options : defaults;
}

lossq_status lossq_options_create(lossq_options** out) {
    return create(out, [] { return lossq_options(); });
}

lossq_status lossq_options_set_text(lossq_options* options, const char* name, const char* value) {
    return guarded([&] {
        const std::string key = text_of("name", name);
        if (key == "method")
            given("options", options).solving.method = method_from_name(text_of("value", value));
        else if (key == "measure")
            given("options", options).measure = measure_from_name(text_of("value", value));
        else
            unknown(key, "'method' or 'measure'");
    });
}

lossq_status lossq_options_set_number(lossq_options* options, const char* name, double value) {
    return guarded([&] {
        const std::string key = text_of("name", name);
        lossq_options& set = given("options", options);
        if (key == "tolerance")
            set.solving.tolerance = value;
        else if (key == "warm_up")
            set.warm_up = value;
        else if (key == "shift_period")
            set.shift_period = unless_zero(value);
        else if (key == "max_utilisation")
            set.max_utilisation = value;
        else if (key == "shrinkage")
            set.shrinkage = value;
        else if (auto* const by_stream = wait_option(set, key))
            (*by_stream)[""] = value;
        else
            unknown(key,
                    "'tolerance', 'warm_up', 'shift_period', 'service_level', 'within', "
                    "'mean_wait', 'max_utilisation' or 'shrinkage'");
    });
}

lossq_status lossq_options_set_integer(lossq_options* options, const char* name, int64_t value) {
    return guarded([&] {
        const std::string key = text_of("name", name);
        lossq_options& set = given("options", options);
        if (key == "max_states")
            set.solving.max_states = value;
        else if (key == "max_replications")
            set.max_replications = value;
        else if (key == "threads")
            set.solving.threads = value;
        else
            unknown(key, "'max_states', 'max_replications' or 'threads'");
    });
}

lossq_status lossq_options_set_entry(lossq_options* options, const char* name, const char* key,
                                     double value) {
    return guarded([&] {
        const std::string table = text_of("name", name), entry = text_of("key", key);
        lossq_options& set = given("options", options);
        if (table == "target")
            set.targets[entry] = value;
        else if (table == "cost")
            set.costs[entry] = value;
        else if (table == "fixed")
            set.fixed[entry] = value;
        else if (auto* const by_stream = wait_option(set, table))
            (*by_stream)[entry] = value;
        else
            unknown(table, "'target', 'cost', 'fixed', 'service_level', 'within' or 'mean_wait'");
    });
}

lossq_status lossq_options_set_numbers(lossq_options* options, const char* name,
                                       const double* values, int64_t count) {
    return guarded([&] {
        if (text_of("name", name) != "shifts") unknown(name, "'shifts'");
        given("options", options).shifts = copied("values", values, count);
    });
}

lossq_status lossq_options_set_progress(lossq_options* options, lossq_progress progress,
                                        void* context) {
    return guarded([&] {
        Progress& set = given("options", options).solving.progress = nullptr;
        if (progress)
            set = [progress, context](double fraction) { return progress(fraction, context) == 0; };
    });
}

void lossq_options_free(lossq_options* options) { delete options; }
