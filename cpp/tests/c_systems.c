/* The builder of systems, against values known in closed form. All stays have a mean of 1. */
#include "c_checks.h"

static lossq_service* stay;

static void add_pool(lossq_system* system, const char* name, int64_t count) {
    lossq_servers* servers;
    OK(lossq_servers_constant(count, &servers));
    OK(lossq_system_add_pool(system, name, servers));
    lossq_servers_free(servers);
}

static void add_stream(lossq_system* system, const char* name, double load, const char* pool) {
    lossq_rate* rate;
    OK(lossq_rate_constant(load, &rate));
    OK(lossq_system_add_stream(system, name, stay));
    OK(lossq_system_set_arrivals(system, name, rate));
    OK(lossq_system_set_need(system, name, pool, 1));
    lossq_rate_free(rate);
}

/* Frees the system. */
static lossq_model* model_of(lossq_system* system) {
    lossq_model* model;
    OK(lossq_model_system(system, &model));
    lossq_system_free(system);
    return model;
}

/* Frees the system. */
static lossq_result* settled(lossq_system* system) {
    lossq_model* model = model_of(system);
    lossq_options* options;
    lossq_result* result;
    OK(lossq_options_create(&options));
    OK(lossq_options_set_text(options, "method", "exact"));
    OK(lossq_solve_periodic(model, 1, 1, options, &result));
    lossq_options_free(options);
    lossq_model_free(model);
    return result;
}

/* 5 erlangs hunt through 5 servers and then 1, so together they lose as 6 servers do. */
static lossq_system* ward_and_annex(void) {
    lossq_system* system;
    OK(lossq_system_create(&system));
    add_stream(system, "first", 5, "ward");
    OK(lossq_system_set_overflow(system, "first", "second", 0.5));
    OK(lossq_system_set_overflow(system, "first", "second", 1));
    add_stream(system, "second", 0, "annex");
    add_pool(system, "ward", 5);
    add_pool(system, "annex", 1);
    return system;
}

static void test_overflow(void) {
    lossq_result* result = settled(ward_and_annex());
    CHECK_NEAR(value_of(result, "loss_rate", 0), 1.42434, 1e-4);
    CHECK_NEAR(last_of(result, "pool_busy"), 0.4651, 1e-4);
    CHECK_NEAR(last_of(result, "turned_away"), 0.191847, 1e-5);
    CHECK_NEAR(value_of(result, "peak_blocking", 0), 0.284868, 1e-5);
    lossq_result_free(result);
}

static void test_shared_resources(void) {
    lossq_system* system;
    OK(lossq_system_create(&system));
    add_pool(system, "a", 4);
    add_pool(system, "b", 5);
    add_stream(system, "both", 1, "a");
    OK(lossq_system_set_need(system, "both", "b", 1));
    add_stream(system, "wide", 1, "b");
    OK(lossq_system_set_need(system, "wide", "b", 2));
    lossq_result* result = settled(system);
    CHECK_NEAR(value_of(result, "lost_share", 0), 0.1111, 1e-4);
    CHECK_NEAR(value_of(result, "lost_share", 1), 0.2680, 1e-4);
    CHECK_NEAR(last_of(result, "present"), 1 - 0.2680, 1e-4);
    lossq_result_free(result);
}

/* With 0, 1 and 2 busy, the states weigh 1, 2 and 1. */
static void test_reserve(void) {
    lossq_system* system;
    OK(lossq_system_create(&system));
    add_pool(system, "beds", 2);
    add_stream(system, "urgent", 1, "beds");
    add_stream(system, "planned", 1, "beds");
    OK(lossq_system_set_reserve(system, "planned", 1));
    lossq_result* result = settled(system);
    CHECK_NEAR(value_of(result, "lost_share", 0), 0.25, 1e-5);
    CHECK_NEAR(value_of(result, "lost_share", 1), 0.75, 1e-5);
    lossq_result_free(result);
}

/* Of 3 in the first stay at time 0, a half go on: 1.5 t exp(-t) are in the second. */
static void test_pathway(void) {
    lossq_system* system;
    lossq_result* result;
    OK(lossq_system_create(&system));
    add_pool(system, "beds", 3);
    add_stream(system, "in", 0, "beds");
    OK(lossq_system_add_stream(system, "home", stay));
    OK(lossq_system_set_then(system, "in", "home", 0.5));
    OK(lossq_system_set_initial(system, "in", 3, NULL));
    lossq_model* model = model_of(system);
    OK(lossq_solve(model, 1, 1, NULL, &result));
    CHECK_NEAR(last_of(result, "present"), 0.551819, 5e-3);
    lossq_result_free(result);
    lossq_model_free(model);
}

/* Plans, and checks the servers. Erlang B at 5 erlangs is 12.1% for 7, 7.0% for 8 and 3.7% for 9.
 */
static double planned(const lossq_model* model, const double* target, const lossq_options* options,
                      int64_t ward, int64_t annex) {
    lossq_plan* plan;
    const int64_t* servers;
    int64_t count;
    double cost;
    OK(lossq_plan_capacity(model, target, target ? 1 : 0, 1, 0, 1, options, &plan));
    OK(lossq_plan_servers(plan, &servers, &count));
    CHECK(count == 2 && servers[0] == ward && servers[1] == annex);
    OK(lossq_plan_cost(plan, &cost));
    lossq_plan_free(plan);
    return cost;
}

static void test_planning(void) {
    const double target = 0.1;
    lossq_model* model = model_of(ward_and_annex());
    lossq_options* options;
    lossq_plan* plan;
    OK(lossq_options_create(&options));
    OK(lossq_options_set_entry(options, "fixed", "ward", 1));
    OK(lossq_options_set_entry(options, "cost", "annex", 2));
    CHECK(planned(model, &target, options, LOSSQ_HELD, 3) == 6);
    OK(lossq_options_set_entry(options, "fixed", "ward", 0));
    OK(lossq_options_set_entry(options, "target", "turned_away", 0.1));
    CHECK(planned(model, NULL, options, 8, 0) == 8);
    OK(lossq_options_set_entry(options, "target", "first", 0.05));
    planned(model, NULL, options, 9, 0);
    OK(lossq_options_set_entry(options, "cost", "annexe", 2));
    REFUSED(lossq_plan_capacity(model, &target, 1, 1, 0, 1, options, &plan), "'annexe'");
    REFUSED(lossq_options_set_entry(options, "costs", "annex", 2), "'costs'");
    lossq_options_free(options);
    lossq_model_free(model);
}

static void test_names_and_faults(void) {
    lossq_system* system = ward_and_annex();
    lossq_model* model;
    int64_t index;
    OK(lossq_model_system(system, &model));
    OK(lossq_model_pool_index(model, "annex", &index));
    CHECK(index == 1);
    OK(lossq_model_stream_index(model, "first", &index));
    CHECK(index == 0);
    REFUSED(lossq_model_stream_index(model, "third", &index), "'third'");
    lossq_model_free(model);

    REFUSED(lossq_system_add_stream(system, "first", stay), "already");
    REFUSED(lossq_system_set_reserve(system, "third", 1), "'third'");
    CHECK(lossq_system_set_need(system, "first", NULL, 1) == LOSSQ_NULL_POINTER);
    CHECK(lossq_system_set_reserve(NULL, "first", 1) == LOSSQ_NULL_POINTER);
    OK(lossq_system_set_overflow(system, "second", "first", 1));
    REFUSED(lossq_model_system(system, &model), "loop");
    OK(lossq_system_set_need(system, "second", "attic", 1));
    REFUSED(lossq_model_system(system, &model),
            "stream 'second': needs names an unknown pool, 'attic'");
    CHECK(!model);
    lossq_system_free(system);
}

int main(void) {
    OK(lossq_service_exponential(1, &stay));
    test_overflow();
    test_shared_resources();
    test_reserve();
    test_pathway();
    test_planning();
    test_names_and_faults();
    lossq_service_free(stay);
    return 0;
}
