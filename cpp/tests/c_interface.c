#include <lossq/lossq.h>
#include <string.h>

#include "c_checks.h"

/* Erlang B for 2 servers and a load of 2 is 2 / (1 + 2 + 2). */
static const double settled = 0.4;
static lossq_servers* two;
static lossq_rate* one_an_hour;
static lossq_service* stay;
static lossq_model* queue;

static int32_t level_rate(const double* times, double* rates, int64_t count, void* level) {
    (void)times;
    for (int64_t i = 0; i < count; ++i) rates[i] = *(const double*)level;
    return *(const double*)level == 0;
}

static int32_t uniform_survival(const double* x, double* values, int64_t count, void* unused) {
    (void)unused;
    for (int64_t i = 0; i < count; ++i) values[i] = x[i] < 4 ? 1 - x[i] / 4 : 0;
    return 0;
}

static int32_t stop_at_once(double fraction, void* calls) {
    return fraction >= 0 && ++*(int*)calls;
}

/* Solves to a steady state, and frees the model. */
static double final_blocking(lossq_model* model, const lossq_options* options) {
    lossq_result* result;
    OK(lossq_solve(model, 400, 50, options, &result));
    lossq_model_free(model);
    const double blocking = last_of(result, "blocking");
    lossq_result_free(result);
    return blocking;
}

static lossq_model* queue_of(const lossq_servers* servers, const lossq_rate* rate,
                             const lossq_service* service) {
    const double elapsed[] = {0.5};
    lossq_model* model;
    OK(lossq_model_queue(servers, rate, service, 1, elapsed, &model));
    return model;
}

static void test_services(void) {
    const double start[] = {1, 0}, generator[] = {-1, 1, 0, -1}, samples[] = {1, 3},
                 halves[] = {0.5, 0.5};
    lossq_service* s[12];
    OK(lossq_service_exponential(2, &s[0]));
    OK(lossq_service_deterministic(2, &s[1]));
    OK(lossq_service_erlang(2, 3, &s[2]));
    OK(lossq_service_hyperexponential(2, 3, 0.5, &s[3]));
    OK(lossq_service_lognormal(2, 1, &s[4]));
    OK(lossq_service_gamma(2, 3, &s[5]));
    OK(lossq_service_weibull(2, 0.3, &s[6]));
    OK(lossq_service_phase_type(start, generator, 2, &s[7]));
    OK(lossq_service_empirical(samples, NULL, 2, &s[8]));
    OK(lossq_service_mixture(halves, s, 2, &s[9]));
    OK(lossq_service_from_survival(uniform_survival, NULL, 2, &s[10]));
    OK(lossq_service_fit_phase_type(s[10], 3, &s[11]));
    double mean, scv;
    OK(lossq_service_moments(s[11], &mean, &scv));
    CHECK_NEAR(scv, 1.0 / 3, 1e-8);
    for (int i = 0; i < COUNT(s); ++i) {
        lossq_model* model = queue_of(two, one_an_hour, s[i]);
        lossq_service_free(s[i]);
        CHECK_NEAR(final_blocking(model, NULL), settled, 1e-3);
    }
}

static void test_rates_and_schedules(void) {
    const double times[] = {0, 10}, values[] = {5, 1};
    const int64_t counts[] = {0, 2};
    double level = 1;
    lossq_rate* rates[4];
    lossq_servers* opening;
    OK(lossq_servers_piecewise(times, counts, 2, 0, &opening));
    OK(lossq_rate_sinusoid(1, 1e-6, 24, &rates[0]));
    OK(lossq_rate_piecewise(times, values, 2, 0, &rates[1]));
    OK(lossq_rate_interpolated(times, values, 2, 0, &rates[2]));
    OK(lossq_rate_function(level_rate, &level, &rates[3]));
    for (int i = 0; i < COUNT(rates); ++i)
        CHECK_NEAR(final_blocking(queue_of(opening, rates[i], stay), NULL), settled, 1e-3);

    lossq_model* model = queue_of(two, rates[3], stay);
    lossq_result* result;
    level = 0;
    CHECK(lossq_solve(model, 1, 1, NULL, &result) == LOSSQ_CANCELLED && !result);
    lossq_model_free(model);
    for (int i = 0; i < COUNT(rates); ++i) lossq_rate_free(rates[i]);
    lossq_servers_free(opening);
}

static void test_kinds_and_methods(void) {
    const char* methods[] = {"chain", "fpa", "mol", "psa", "exact"};
    const double routing[] = {0, 0, 0, 0};
    lossq_model *stations[] = {queue, queue}, *model;
    lossq_class* classes[2];
    lossq_options* options;
    OK(lossq_options_create(&options));
    OK(lossq_options_set_number(options, "tolerance", 1e-4));
    OK(lossq_class_create(one_an_hour, stay, 1, 0, NULL, &classes[0]));
    OK(lossq_class_create(one_an_hour, stay, 2, 0, NULL, &classes[1]));
    for (int i = 0; i < COUNT(methods); ++i) {
        OK(lossq_options_set_text(options, "method", methods[i]));
        OK(lossq_model_network(stations, 2, routing, &model));
        CHECK_NEAR(final_blocking(model, options), settled, 1e-4);
        /* The four states weigh 1, 2, 2 and 2, and only the first has room for two. */
        OK(lossq_model_multi_class(two, classes, 2, &model));
        CHECK_NEAR(final_blocking(model, options), 6.0 / 7, 1e-4);
    }
    lossq_class_free(classes[0]);
    lossq_class_free(classes[1]);
    lossq_options_free(options);
}

static void test_runs(void) {
    lossq_model* models[] = {queue, queue};
    lossq_result* results[4];
    OK(lossq_solve_many(models, 2, 50, 50, NULL, results));
    OK(lossq_solve_periodic(queue, 50, 50, NULL, &results[2]));
    OK(lossq_simulate(queue, 50, 50, 10000, 1, NULL, &results[3]));
    CHECK_NEAR(last_of(results[3], "blocking_stderr"), 0.0049, 1e-4);
    for (int i = 0; i < COUNT(results); ++i) {
        int64_t times, columns;
        double distribution[2 * 3], median[2];
        OK(lossq_result_shape(results[i], &times, &columns));
        OK(lossq_result_distribution(results[i], distribution, 6));
        OK(lossq_result_quantile(results[i], 0.5, median, 2));
        CHECK(times == 2 && columns == 1 && median[1] == 1);
        CHECK_NEAR(distribution[3], 0.2, 0.02);
        CHECK(lossq_result_distribution(results[i], distribution, 5) == LOSSQ_INVALID_ARGUMENT);
        lossq_result_free(results[i]);
    }
}

static void test_planning(void) {
    const double target = 0.1, shifts[] = {0, 12};
    const int64_t fewer[] = {3, 3}, *servers;
    const double* peak;
    const lossq_result* result;
    const lossq_model* model;
    int64_t count, stations, columns, max_busy;
    int32_t meets;
    lossq_options* options;
    lossq_plan *plan, *other;
    OK(lossq_options_create(&options));
    OK(lossq_options_set_numbers(options, "shifts", shifts, 2));
    OK(lossq_options_set_text(options, "measure", "peak"));
    OK(lossq_plan_capacity(queue, &target, 1, 1, 0, 24, options, &plan));
    OK(lossq_plan_servers(plan, &servers, &count));
    CHECK(count == 2 && servers[0] == 4 && servers[1] == 4);
    OK(lossq_plan_result(plan, &result));
    CHECK_NEAR(last_of(result, "lost_share"), 2.0 / 21, 1e-3);
    OK(lossq_plan_model(plan, &model));
    OK(lossq_model_shape(model, &stations, &columns, &max_busy));
    CHECK(stations == 1 && columns == 1 && max_busy == 4);
    OK(lossq_plan_alternative(plan, fewer, 2, &other));
    OK(lossq_plan_meets_target(other, &meets));
    OK(lossq_plan_peak_blocking(other, &peak, &count));
    CHECK(!meets);
    CHECK_NEAR(peak[0], 4.0 / 19, 1e-3);
    lossq_plan_free(other);
    lossq_plan_free(plan);
    lossq_options_free(options);
}

static void test_formulas(void) {
    const double loads[] = {2, 2};
    const int64_t sizes[] = {1, 2};
    double found[2];
    int64_t servers;
    OK(lossq_erlang_b(2, 2, found));
    CHECK_NEAR(found[0], settled, 1e-15);
    OK(lossq_erlang_b_load(2, settled, found));
    CHECK_NEAR(found[0], 2, 1e-12);
    OK(lossq_erlang_b_servers(2, 0.1, &servers));
    CHECK(servers == 4);
    OK(lossq_erlang_b_fractional_servers(10, 0.18795501635853, found));
    CHECK_NEAR(found[0], 10.5, 1e-10);
    OK(lossq_kaufman_roberts(2, loads, sizes, 2, found));
    CHECK_NEAR(found[0], 4.0 / 7, 1e-15);
}

static void test_failures(void) {
    lossq_model* models[] = {queue, NULL};
    lossq_result* results[2];
    lossq_rate* rate;
    lossq_options* options;
    int calls = 0;
    CHECK(lossq_rate_constant(-1, &rate) == LOSSQ_INVALID_ARGUMENT && !rate);
    CHECK(strstr(lossq_last_error(), "arrivals") && strstr(lossq_last_error(), "-1"));
    CHECK(lossq_rate_constant(1, NULL) == LOSSQ_NULL_POINTER);
    CHECK(lossq_rate_piecewise(NULL, NULL, 2, 0, &rate) == LOSSQ_NULL_POINTER);
    CHECK(lossq_rate_piecewise(NULL, NULL, -2, 0, &rate) == LOSSQ_INVALID_ARGUMENT);
    CHECK(lossq_solve(NULL, 1, 1, NULL, results) == LOSSQ_NULL_POINTER);
    CHECK(lossq_solve_many(models, 2, 1, 1, NULL, results) == LOSSQ_NULL_POINTER && !results[0]);
    CHECK(lossq_solve(queue, 1e12, 1, NULL, results) == LOSSQ_LIMIT_EXCEEDED);
    CHECK(lossq_result_array(NULL, NULL, NULL, NULL) == LOSSQ_NULL_POINTER);
    CHECK(lossq_options_set_text(NULL, "method", "fpa") == LOSSQ_NULL_POINTER);
    OK(lossq_options_create(&options));
    CHECK(lossq_options_set_integer(options, "thread", 1) == LOSSQ_INVALID_ARGUMENT);
    OK(lossq_options_set_number(options, "tolerance", 1e-15));
    CHECK(lossq_solve(queue, 1, 1, options, results) == LOSSQ_NO_CONVERGENCE);
    OK(lossq_options_set_progress(options, stop_at_once, &calls));
    CHECK(lossq_simulate(queue, 1e4, 1e3, 100000000, 1, options, results) == LOSSQ_CANCELLED &&
          calls == 1);
    lossq_options_free(options);
    lossq_result_free(NULL);
}

int main(void) {
    int major, minor, patch;
    CHECK(sscanf(lossq_version(), "%d.%d.%d", &major, &minor, &patch) == 3);
    CHECK(lossq_version_number() == 10000 * major + 100 * minor + patch);
    OK(lossq_servers_constant(2, &two));
    OK(lossq_rate_constant(1, &one_an_hour));
    OK(lossq_service_exponential(2, &stay));
    OK(lossq_model_queue(two, one_an_hour, stay, 0, NULL, &queue));

    test_services();
    test_rates_and_schedules();
    test_kinds_and_methods();
    test_runs();
    test_planning();
    test_formulas();
    test_failures();

    lossq_model_free(queue);
    lossq_service_free(stay);
    lossq_rate_free(one_an_hour);
    lossq_servers_free(two);
    return 0;
}
