#include "capi/boundary.hpp"

using namespace lossq;
using namespace lossq::capi;

namespace {

std::string text_of(const char* name, const char* text) { return &given(name, text); }

[[noreturn]] void unknown(const std::string& name, const char* allowed) {
    throw InvalidArgument("name must be " + std::string(allowed) +
                          " for this kind of option, got '" + name + "'");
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
        if (key != "tolerance" && key != "warm_up") unknown(key, "'tolerance' or 'warm_up'");
        lossq_options& set = given("options", options);
        (key == "warm_up" ? set.warm_up : set.solving.tolerance.emplace()) = value;
    });
}

lossq_status lossq_options_set_integer(lossq_options* options, const char* name, int64_t value) {
    return guarded([&] {
        const std::string key = text_of("name", name);
        if (key != "max_states" && key != "threads") unknown(key, "'max_states' or 'threads'");
        BatchOptions& set = given("options", options).solving;
        (key == "threads" ? set.threads : set.max_states) = value;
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
