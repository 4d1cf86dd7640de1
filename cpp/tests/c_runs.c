/* Variations of one queue, and the runs on it. */
#include "c_checks.h"

/* For 2 erlangs on 0 to 4 servers. */
static const double erlang_b[] = {1, 2.0 / 3, 0.4, 4.0 / 19, 2.0 / 21};
static lossq_servers *two, *unlimited;
static lossq_rate* one_an_hour;
static lossq_service* stay;
static lossq_model* queue;

/* Gives one array's value over the cycle, and frees the model. */
static double in_cycle(lossq_model* model, double period, const char* name, int64_t index) {
    lossq_result* result;
    OK(lossq_solve_periodic(model, period, 1, NULL, &result));
    const double value = value_of(result, name, index);
    lossq_result_free(result);
    lossq_model_free(model);
    return value;
}

static void test_variations(void) {
    const double factors[] = {0.5, 2}, weights[] = {0.8, 0.2};
    lossq_model* model;
    /* 1 and 4 erlangs lose 1/5 and 8/13, and bring equal numbers. */
    OK(lossq_model_with_levels(queue, factors, weights, 2, &model));
    CHECK_NEAR(in_cycle(model, 1, "lost_share", 0), (0.2 + 8.0 / 13) / 2, 1e-3);
    OK(lossq_model_scaled(queue, 4, 0.5, &model));
    CHECK_NEAR(in_cycle(model, 1, "lost", 0), 4 * 8.0 / 13, 4e-3);
    REFUSED(lossq_model_with_levels(queue, factors, factors, 2, &model), "weights");
    REFUSED(lossq_model_with_servers(queue, &two, 0, &model), "pools");
}

static void test_unlimited(void) {
    lossq_model* model;
    lossq_result* result;
    int64_t most;
    OK(lossq_model_with_servers(queue, &unlimited, 1, &model));
    OK(lossq_solve_periodic(model, 1, 1, NULL, &result));
    OK(lossq_result_max_busy(result, &most));
    double* chances = malloc(2 * (size_t)(most + 1) * sizeof *chances);
    OK(lossq_result_distribution(result, chances, 2 * (most + 1)));
    CHECK(most > 8 && last_of(result, "lost") == 0);
    CHECK_NEAR(chances[2], 0.270671, 1e-3); /* Poisson with a mean of 2 */
    free(chances);
    lossq_result_free(result);
    lossq_model_free(model);
}

static void test_stays(void) {
    const double times[] = {0, 6};
    double mean, scv;
    lossq_service *parts[2], *timed, *spread;
    lossq_model* model;
    OK(lossq_service_deterministic(1, &parts[0]));
    OK(lossq_service_with_turnaround(parts[0], 2, &parts[1]));
    OK(lossq_service_by_arrival(times, parts, NULL, 2, 12, &timed));
    OK(lossq_model_queue(unlimited, one_an_hour, timed, 0, NULL, &model));
    CHECK_NEAR(in_cycle(model, 12, "busy", 5), 1, 1e-2);
    OK(lossq_model_queue(unlimited, one_an_hour, timed, 0, NULL, &model));
    CHECK_NEAR(in_cycle(model, 12, "busy", 11), 3, 1e-2);
    /* Even quartiles make a log-normal, here with sigma = ln 2 / 0.67449. */
    OK(lossq_service_quartiles(1, 2, 4, &spread));
    OK(lossq_service_moments(spread, &mean, &scv));
    CHECK_NEAR(mean, 3.39123, 1e-3);
    lossq_service_free(spread);
    lossq_service_free(timed);
    lossq_service_free(parts[0]);
    lossq_service_free(parts[1]);
}

static void test_sweep(void) {
    const int64_t servers[] = {1, LOSSQ_HELD, 3, 4};
    lossq_result* results[4];
    for (int periodic = 0; periodic < 2; ++periodic) {
        OK(lossq_sweep(queue, servers, 4, 50, periodic ? 0 : 50, periodic ? 50 : 0, NULL, results));
        for (int i = 0; i < 4; ++i) {
            double most[2];
            CHECK_NEAR(last_of(results[i], "blocking"), erlang_b[i + 1], 1e-3);
            OK(lossq_result_quantile(results[i], 0.99, most, 2));
            CHECK(most[1] == i + 1);
            lossq_result_free(results[i]);
        }
    }
    REFUSED(lossq_sweep(queue, servers, 4, 1, 50, 50, NULL, results), "not both");
    CHECK(!results[3]);
}

static void test_simulation_to_an_error(void) {
    lossq_options* options;
    lossq_result* result;
    int64_t replications;
    OK(lossq_options_create(&options));
    OK(lossq_options_set_number(options, "warm_up", 20));
    OK(lossq_simulate_until(queue, 20, 20, 0.003, 1, options, &result));
    OK(lossq_result_replications(result, &replications));
    CHECK(replications > 100 && last_of(result, "lost_share_stderr") <= 0.003);
    CHECK_NEAR(last_of(result, "turned_away"), erlang_b[2], 4 * 0.003);
    lossq_result_free(result);
    OK(lossq_options_set_integer(options, "max_replications", 100));
    CHECK(lossq_simulate_until(queue, 20, 20, 1e-4, 1, options, &result) == LOSSQ_NO_CONVERGENCE);
    lossq_options_free(options);
}

static void test_replay(void) {
    const double arrivals[] = {3, 0, 1, 2}, departures[] = {9, 3, INFINITY, 4};
    double share;
    uint8_t is_lost[4];
    int64_t needed[4];
    OK(lossq_replay(arrivals, departures, 4, two, &share, is_lost));
    CHECK(share == 0.25 && !is_lost[0] && is_lost[3]);
    OK(lossq_replay(arrivals, departures, 4, unlimited, &share, NULL));
    CHECK(share == 0);
    OK(lossq_replay_servers_needed(arrivals, departures, 4, needed));
    CHECK(needed[0] == 1 && needed[1] == 1 && needed[2] == 2 && needed[3] == 3);
    CHECK(lossq_replay(arrivals, NULL, 4, two, &share, NULL) == LOSSQ_NULL_POINTER);

    const double sizes[] = {2, 2, 1, 1};
    const int64_t pool[] = {1, 0, 0, 1}, follows[] = {1, -1, -1, 2};
    lossq_servers* const pools[] = {two, unlimited};
    uint8_t is_offered[4];
    OK(lossq_replay_sizes(arrivals, departures, sizes, 4, two, &share, is_lost));
    CHECK(share == 0.5 && is_lost[2] && is_lost[3]);
    OK(lossq_replay_paths(arrivals, departures, pool, sizes, follows, 4, pools, 2, is_lost,
                          is_offered));
    CHECK(is_offered[0] && !is_lost[0] && is_lost[2] && !is_offered[3] && !is_lost[3]);
}

static int32_t level_rate(const double* times, double* rates, int64_t count, void* level) {
    (void)times;
    for (int64_t i = 0; i < count; ++i) rates[i] = *(const double*)level;
    return 0;
}

static void test_results_keep_their_rates(void) {
    const double target = 0.1;
    const int64_t three = 3;
    double level = 1, median[2];
    lossq_rate* rate;
    lossq_model* model;
    const lossq_model* planned;
    const lossq_result* other_result;
    lossq_result* results[4];
    lossq_plan *plan, *other;
    OK(lossq_rate_function(level_rate, &level, &rate));
    OK(lossq_model_queue(two, rate, stay, 0, NULL, &model));
    OK(lossq_solve(model, 50, 50, NULL, &results[0]));
    OK(lossq_solve_periodic(model, 50, 50, NULL, &results[1]));
    OK(lossq_solve_many(&model, 1, 50, 50, NULL, &results[2]));
    OK(lossq_simulate(model, 50, 50, 1000, 1, NULL, &results[3]));
    OK(lossq_plan_capacity(model, &target, 1, 1, 0, 1, NULL, &plan));
    level = 100;
    for (int i = 0; i < COUNT(results); ++i) {
        OK(lossq_result_quantile(results[i], 0.5, median, 2));
        CHECK(median[1] == 1);
        lossq_result_free(results[i]);
    }
    OK(lossq_plan_alternative(plan, &three, 1, &other));
    OK(lossq_plan_result(other, &other_result));
    CHECK_NEAR(last_of(other_result, "lost_share"), erlang_b[3], 1e-3);

    /* The plan's model is a model like any other: it calls the function. 4 erlangs lose 32/103. */
    level = 2;
    OK(lossq_plan_model(plan, &planned));
    OK(lossq_solve_batch(&planned, 1, 50, 50, NULL, results));
    CHECK_NEAR(last_of(results[0], "blocking"), 32.0 / 103, 1e-3);
    lossq_result_free(results[0]);
    lossq_plan_free(other);
    lossq_plan_free(plan);
    lossq_model_free(model);
    lossq_rate_free(rate);
}

static void test_planning_options(void) {
    const double target = 0.1, shifts[] = {0, 6}, *starts;
    int64_t count;
    lossq_options* options;
    lossq_plan* plan;
    OK(lossq_options_create(&options));
    OK(lossq_options_set_numbers(options, "shifts", shifts, 2));
    OK(lossq_options_set_number(options, "shift_period", 12));
    OK(lossq_plan_capacity(queue, &target, 1, 1, 0, 24, options, &plan));
    OK(lossq_plan_shifts(plan, &starts, &count));
    CHECK(count == 4 && starts[3] == 18);
    lossq_plan_free(plan);
    OK(lossq_options_set_number(options, "tolerance", -1));
    REFUSED(lossq_plan_capacity(queue, &target, 1, 1, 0, 24, options, &plan), "tolerance");
    lossq_options_free(options);
}

int main(void) {
    OK(lossq_servers_constant(2, &two));
    OK(lossq_servers_unlimited(&unlimited));
    OK(lossq_rate_constant(1, &one_an_hour));
    OK(lossq_service_exponential(2, &stay));
    OK(lossq_model_queue(two, one_an_hour, stay, 0, NULL, &queue));

    test_variations();
    test_unlimited();
    test_stays();
    test_sweep();
    test_simulation_to_an_error();
    test_replay();
    test_results_keep_their_rates();
    test_planning_options();

    lossq_model_free(queue);
    lossq_service_free(stay);
    lossq_rate_free(one_an_hour);
    lossq_servers_free(unlimited);
    lossq_servers_free(two);
    return 0;
}
