#include <algorithm>
#include <string_view>
#include <utility>

#include "capi/boundary.hpp"

using namespace lossq;
using namespace lossq::capi;

lossq_status lossq_erlang_b(double servers, double load, double* blocking) {
    return guarded([&] { given("blocking", blocking) = erlang_b(servers, load); });
}

lossq_status lossq_erlang_b_servers(double load, double target, int64_t* servers) {
    return guarded([&] { given("servers", servers) = erlang_b_servers(load, target); });
}

lossq_status lossq_erlang_b_fractional_servers(double load, double target, double* servers) {
    return guarded([&] { given("servers", servers) = erlang_b_fractional_servers(load, target); });
}

lossq_status lossq_erlang_b_load(double servers, double target, double* load) {
    return guarded([&] { given("load", load) = erlang_b_load(servers, target); });
}

lossq_status lossq_erlang_c(double servers, double load, double* delayed) {
    return guarded([&] { given("delayed", delayed) = erlang_c(servers, load); });
}

lossq_status lossq_steady_line(int64_t servers, double load, double room, double patience,
                               double within, int64_t sources, const char* name, double* value) {
    static constexpr std::pair<std::string_view, double SteadyLine::*> figures[] = {
        {"refused", &SteadyLine::refused},        {"delayed", &SteadyLine::delayed},
        {"abandoned", &SteadyLine::abandoned},    {"service_level", &SteadyLine::service_level},
        {"mean_wait", &SteadyLine::mean_wait},    {"queue", &SteadyLine::queue},
        {"utilisation", &SteadyLine::utilisation}};
    return guarded([&] {
        LineTerms terms{room, patience, within};
        if (sources != 0) terms.sources = sources;
        const std::string wanted = &given("name", name);
        std::string known;
        for (const auto& [each, figure] : figures) {
            if (each == wanted) {
                given("value", value) = steady_line(servers, load, terms).*figure;
                return;
            }
            known.append(known.empty() ? "" : ", ").append(each);
        }
        throw InvalidArgument("name must be one of " + known + ", got '" + wanted + "'");
    });
}

lossq_status lossq_kaufman_roberts(int64_t servers, const double* loads, const int64_t* sizes,
                                   int64_t count, double* blocking) {
    return guarded([&] {
        const std::vector<double> found =
            kaufman_roberts(servers, copied("loads", loads, count), copied("sizes", sizes, count));
        std::copy(found.begin(), found.end(), &given("blocking", blocking));
    });
}
