// Rates, servers and stays.
#include "capi/boundary.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"

using namespace lossq;
using namespace lossq::capi;

namespace {

BatchFunction wrapped(const char* name, lossq_function function, void* context) {
    if (!function) throw NullPointer(name);
    return [function, context](const double* points, double* values, std::size_t count) {
        if (function(points, values, static_cast<int64_t>(count), context) != 0) throw Cancelled();
    };
}

}  // namespace

lossq_status lossq_rate_constant(double rate, lossq_rate** out) {
    return create(out, [&] { return Rate(rate); });
}

lossq_status lossq_rate_sinusoid(double mean, double relative_amplitude, double period,
                                 lossq_rate** out) {
    return create(out, [&] { return Rate::sinusoid(mean, relative_amplitude, period); });
}

lossq_status lossq_rate_piecewise(const double* times, const double* values, int64_t count,
                                  double period, lossq_rate** out) {
    return create(out, [&] {
        return Rate::piecewise(copied("times", times, count), copied("values", values, count),
                               unless_zero(period));
    });
}

lossq_status lossq_rate_interpolated(const double* times, const double* values, int64_t count,
                                     double period, lossq_rate** out) {
    return create(out, [&] {
        return Rate::interpolated(copied("times", times, count), copied("values", values, count),
                                  unless_zero(period));
    });
}

lossq_status lossq_rate_function(lossq_function rate, void* context, lossq_rate** out) {
    return create(out, [&] { return Rate::function(wrapped("rate", rate, context)); });
}

lossq_status lossq_servers_constant(int64_t servers, lossq_servers** out) {
    return create(out, [&] { return Servers(servers); });
}

lossq_status lossq_servers_piecewise(const double* times, const int64_t* values, int64_t count,
                                     double period, lossq_servers** out) {
    return create(out, [&] {
        const std::vector<int64_t> counts = copied("values", values, count);
        return Servers::piecewise(copied("times", times, count), {counts.begin(), counts.end()},
                                  unless_zero(period));
    });
}

lossq_status lossq_servers_unlimited(lossq_servers** out) {
    return create(out, [] { return Servers::unlimited(); });
}

lossq_status lossq_service_exponential(double mean, lossq_service** out) {
    return create(out, [&] { return Service::exponential(mean); });
}

lossq_status lossq_service_deterministic(double mean, lossq_service** out) {
    return create(out, [&] { return Service::deterministic(mean); });
}

lossq_status lossq_service_erlang(double mean, int64_t phases, lossq_service** out) {
    return create(out, [&] { return Service::erlang(mean, phases); });
}

lossq_status lossq_service_hyperexponential(double mean, double scv, double fast_share,
                                            lossq_service** out) {
    return create(out, [&] { return Service::hyperexponential(mean, scv, fast_share); });
}

lossq_status lossq_service_lognormal(double mean, double scv, lossq_service** out) {
    return create(out, [&] { return Service::lognormal(mean, scv); });
}

lossq_status lossq_service_gamma(double mean, double scv, lossq_service** out) {
    return create(out, [&] { return Service::gamma(mean, scv); });
}

lossq_status lossq_service_weibull(double mean, double scv, lossq_service** out) {
    return create(out, [&] { return Service::weibull(mean, scv); });
}

lossq_status lossq_service_phase_type(const double* initial, const double* generator,
                                      int64_t phases, lossq_service** out) {
    return create(out, [&] {
        detail::check_whole("phases", static_cast<double>(phases), 1, detail::limits::phases);
        return Service::phase_type(
            {copied("initial", initial, phases), copied("generator", generator, phases * phases)});
    });
}

lossq_status lossq_service_empirical(const double* samples, const double* weights, int64_t count,
                                     lossq_service** out) {
    return create(out, [&] {
        return Service::empirical(copied("samples", samples, count),
                                  copied("weights", weights, weights ? count : 0));
    });
}

lossq_status lossq_service_mixture(const double* weights, lossq_service* const* components,
                                   int64_t count, lossq_service** out) {
    return create(out, [&] {
        return Service::mixture(copied("weights", weights, count),
                                unwrapped("components", components, count));
    });
}

lossq_status lossq_service_quartiles(double lower, double median, double upper,
                                     lossq_service** out) {
    return create(out, [&] { return Service::quartiles(lower, median, upper); });
}

lossq_status lossq_service_histogram(const double* edges, const double* weights, int64_t count,
                                     lossq_service** out) {
    return create(out, [&] {
        const std::vector<double> shares = copied("weights", weights, count);
        return Service::histogram(copied("edges", edges, count + 1), shares);
    });
}

lossq_status lossq_service_scaled(const lossq_service* service, double factor,
                                  lossq_service** out) {
    return create(out, [&] { return given("service", service).value.scaled(factor); });
}

lossq_status lossq_service_with_turnaround(const lossq_service* service, double turnaround,
                                           lossq_service** out) {
    return create(out, [&] { return given("service", service).value.with_turnaround(turnaround); });
}

lossq_status lossq_service_by_arrival(const double* times, lossq_service* const* services,
                                      const double* weights, int64_t count, double period,
                                      lossq_service** out) {
    return create(out, [&] {
        return Service::by_arrival(copied("times", times, count),
                                   unwrapped("services", services, count), unless_zero(period),
                                   copied("weights", weights, weights ? count : 0));
    });
}

lossq_status lossq_service_from_survival(lossq_function survival, void* context, double mean,
                                         lossq_service** out) {
    return create(
        out, [&] { return Service::from_survival(wrapped("survival", survival, context), mean); });
}

lossq_status lossq_service_fit_phase_type(const lossq_service* service, int32_t moments,
                                          lossq_service** out) {
    return create(out, [&] {
        return Service::phase_type(fit_phase_type(given("service", service).value, moments));
    });
}

lossq_status lossq_service_moments(const lossq_service* service, double* mean, double* scv) {
    return guarded([&] {
        given("mean", mean) = given("service", service).value.mean();
        given("scv", scv) = service->value.scv();
    });
}

void lossq_rate_free(lossq_rate* rate) { delete rate; }
void lossq_servers_free(lossq_servers* servers) { delete servers; }
void lossq_service_free(lossq_service* service) { delete service; }
