#include <algorithm>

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

lossq_status lossq_kaufman_roberts(int64_t servers, const double* loads, const int64_t* sizes,
                                   int64_t count, double* blocking) {
    return guarded([&] {
        const std::vector<double> found =
            kaufman_roberts(servers, copied("loads", loads, count), copied("sizes", sizes, count));
        std::copy(found.begin(), found.end(), &given("blocking", blocking));
    });
}
