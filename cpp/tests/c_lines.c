/* Waiting lines, against closed forms. Stays are exponential with a mean of 1. */
#include "c_checks.h"

static lossq_service* stay;

static double erlang_b(int64_t servers, double load) {
    double blocking = 1;
    for (int64_t n = 1; n <= servers; ++n) blocking = load * blocking / (n + load * blocking);
    return blocking;
}

static double erlang_c(int64_t servers, double load) {
    const double blocking = erlang_b(servers, load);
    return servers * blocking / (servers - load * (1 - blocking));
}

static lossq_model* line_of(int64_t count, double load, double room,
                            const lossq_service* patience) {
    lossq_servers* servers;
    lossq_rate* rate;
    lossq_model *queue, *line;
    OK(lossq_servers_constant(count, &servers));
    OK(lossq_rate_constant(load, &rate));
    OK(lossq_model_queue(servers, rate, stay, 0, NULL, &queue));
    OK(lossq_model_with_waiting(queue, 0, room, patience, 0, &line));
    lossq_model_free(queue), lossq_rate_free(rate), lossq_servers_free(servers);
    return line;
}

/* Two streams of load 1 that wait for three agents, the urgent first. */
static lossq_model* two_priorities(int64_t reserve) {
    const char* names[] = {"urgent", "routine"};
    lossq_servers* agents;
    lossq_rate* rate;
    lossq_system* system;
    lossq_model* model;
    OK(lossq_servers_constant(3, &agents));
    OK(lossq_rate_constant(1, &rate));
    OK(lossq_system_create(&system));
    OK(lossq_system_add_pool(system, "agents", agents));
    for (int64_t k = 0; k < 2; ++k) {
        OK(lossq_system_add_stream(system, names[k], stay));
        OK(lossq_system_set_arrivals(system, names[k], rate));
        OK(lossq_system_set_waiting(system, names[k], INFINITY, NULL, 1 - k));
        REFUSED(lossq_model_system(system, &model), "needs no server");
        OK(lossq_system_set_need(system, names[k], "agents", 1));
    }
    OK(lossq_system_set_reserve(system, "routine", reserve));
    OK(lossq_model_system(system, &model));
    lossq_system_free(system), lossq_rate_free(rate), lossq_servers_free(agents);
    return model;
}

static void test_bad_lines(void) {
    const double times[] = {1, -1};
    lossq_model *line = line_of(2, 1, 3, NULL), *system = two_priorities(0), *out;
    REFUSED(lossq_model_with_waiting(line, 1, 3, NULL, 0, &out), "column");
    REFUSED(lossq_model_with_waiting(line, 0, -1, NULL, 0, &out), "room");
    REFUSED(lossq_model_with_waiting(line, 0, NAN, NULL, 0, &out), "room");
    REFUSED(lossq_model_with_waiting(system, 1, 1, NULL, INT64_MIN, &out), "'routine': priority");
    REFUSED(lossq_model_with_answer_times(line, times, 2, &out), "within");
    REFUSED(lossq_model_with_answer_times(system, times, 2, &out), "within");
    CHECK(lossq_model_with_waiting(NULL, 0, 1, NULL, 0, &out) == LOSSQ_NULL_POINTER && !out);
    lossq_model_free(line), lossq_model_free(system);
}

static void test_replay(void) {
    /* The second gives up, the fourth finds no room, and the fifth passes the third. */
    const double arrivals[] = {0, 1, 2, 2.5, 4}, stays[] = {5, 1, 1, 1, 2};
    const double patience[] = {1, 2, INFINITY, 1, NAN}, room[] = {2, 2, 2, 2, 2};
    const int64_t priority[] = {0, 0, 0, 0, 1};
    const double expected[] = {0, 2, 5, 0, 1}, in_turn[] = {0, 4, 4, 4.5, 4};
    double waits[5];
    uint8_t is_lost[5], is_abandoned[5];
    lossq_servers* one;
    OK(lossq_servers_constant(1, &one));
    OK(lossq_replay_line(arrivals, stays, patience, room, priority, NULL, 5, one, waits, is_lost,
                         is_abandoned));
    for (int i = 0; i < 5; ++i)
        CHECK(waits[i] == expected[i] && is_lost[i] == (i == 3) && is_abandoned[i] == (i == 1));
    OK(lossq_replay_line(arrivals, stays, NULL, NULL, NULL, NULL, 5, one, waits, is_lost,
                         is_abandoned));
    for (int i = 0; i < 5; ++i) CHECK(waits[i] == in_turn[i] && !is_lost[i] && !is_abandoned[i]);
    OK(lossq_replay_line(NULL, NULL, NULL, NULL, NULL, NULL, 0, one, NULL, NULL, NULL));
    REFUSED(lossq_replay_line(arrivals, stays, NULL, arrivals, NULL, NULL, 5, one, waits, is_lost,
                              is_abandoned),
            "room[3]");
    CHECK(lossq_replay_line(arrivals, stays, NULL, NULL, NULL, NULL, 5, one, NULL, is_lost,
                            is_abandoned) == LOSSQ_NULL_POINTER);
    lossq_servers_free(one);

    static double drawn[40000];
    double above_mean = 0;
    OK(lossq_draw_patience(stay, 1, drawn, COUNT(drawn)));
    for (int64_t i = 0; i < COUNT(drawn); ++i) above_mean += drawn[i] > 1;
    CHECK_NEAR(above_mean / COUNT(drawn), exp(-1), 0.01);
}

/* Erlang A with 13 servers, a load of 10 and a patience of 5/3. */
static void check_erlang_a(const lossq_result* result, double bound) {
    const char* names[][2] = {{"delayed_share", "delayed"},
                              {"abandoned_share", "abandoning"},
                              {"mean_wait", "wait"},
                              {"service_level", "served_within"}};
    const double expected[] = {0.225797, 0.024963, 0.024963 * 5 / 3, 0.858178};
    for (int i = 0; i < 4; ++i)
        for (int j = 0; j < 2; ++j) CHECK_NEAR(last_of(result, names[i][j]), expected[i], bound);
    CHECK_NEAR(last_of(result, "queue") / 10, expected[2], bound);
}

static void test_every_method(void) {
    const char* methods[] = {"chain", "tagged", "exact"};
    const double within = 1.0 / 9;
    lossq_service* patience;
    lossq_options* options;
    lossq_result* result;
    lossq_model *line, *timed, *small = line_of(4, 5, 2, NULL);
    OK(lossq_service_exponential(5.0 / 3, &patience));
    line = line_of(13, 10, INFINITY, patience);
    lossq_service_free(patience);
    OK(lossq_model_with_answer_times(line, &within, 1, &timed));
    OK(lossq_options_create(&options));
    for (int64_t i = 0; i < COUNT(methods); ++i) {
        OK(lossq_options_set_text(options, "method", methods[i]));
        OK(lossq_solve_periodic(timed, 0, 0, options, &result));
        check_erlang_a(result, 1e-3);
        lossq_result_free(result);
        OK(lossq_solve(small, 30, 10, options, &result));
        CHECK_NEAR(last_of(result, "blocking"), 0.293543, 1e-3);
        lossq_result_free(result);
    }
    OK(lossq_simulate_periodic(timed, 4, 4, 8000, 1, NULL, &result));
    check_erlang_a(result, 0.025);
    CHECK_NEAR(last_of(result, "mean_wait"), 0.024963 * 5 / 3,
               5 * last_of(result, "mean_wait_stderr"));
    lossq_result_free(result), lossq_options_free(options);
    lossq_model_free(line), lossq_model_free(timed), lossq_model_free(small);
}

/* Cobham's formula, for `two_priorities` with so many agents. */
static double wait_of(int64_t column, int64_t agents) {
    const double urgent = erlang_c(agents, 2) / (agents - 1);
    return column == 0 ? urgent : urgent * agents / (agents - 2);
}

/* With priorities `chain` is an approximation, which is to be within 10% in the mean wait. */
static void test_priorities(void) {
    lossq_model* model = two_priorities(0);
    lossq_result *solved, *simulated;
    OK(lossq_solve_periodic(model, 0, 0, NULL, &solved));
    OK(lossq_simulate_periodic(model, 200, 200, 1000, 1, NULL, &simulated));
    for (int64_t k = 0; k < 2; ++k) {
        CHECK_NEAR(value_of(solved, "mean_wait", k) / wait_of(k, 3), 1, 0.1);
        CHECK_NEAR(value_of(simulated, "mean_wait", k), wait_of(k, 3),
                   5 * value_of(simulated, "mean_wait_stderr", k));
    }
    lossq_result_free(solved), lossq_result_free(simulated), lossq_model_free(model);
}

static int64_t planned(const lossq_model* model, const lossq_options* options) {
    const int64_t* servers;
    int64_t count;
    lossq_plan* plan;
    OK(lossq_plan_capacity(model, NULL, 0, 0, 0, 0, options, &plan));
    OK(lossq_plan_servers(plan, &servers, &count));
    CHECK(count == 1);
    count = servers[0];
    lossq_plan_free(plan);
    return count;
}

static void test_plans(void) {
    lossq_model* line = line_of(1, 10, INFINITY, NULL);
    const lossq_model* model;
    const lossq_result* solved;
    lossq_result* again;
    lossq_options* options;
    lossq_plan* plan;
    const int64_t* staff;
    int64_t count;
    OK(lossq_options_create(&options));
    OK(lossq_options_set_number(options, "service_level", 0.8));
    REFUSED(lossq_plan_capacity(line, NULL, 0, 0, 0, 0, options, &plan), "'within'");
    OK(lossq_options_set_number(options, "within", 1.0 / 9));
    OK(lossq_options_set_number(options, "shrinkage", 0.3));
    CHECK(1 - erlang_c(13, 10) * exp(-3.0 / 9) < 0.8 && planned(line, options) == 14);

    OK(lossq_plan_capacity(line, NULL, 0, 0, 0, 0, options, &plan));
    OK(lossq_plan_staff(plan, &staff, &count));
    CHECK(count == 1 && staff[0] == 20);
    OK(lossq_plan_result(plan, &solved));
    CHECK_NEAR(last_of(solved, "service_level"), 0.888350, 1e-3);
    OK(lossq_plan_model(plan, &model));
    OK(lossq_solve_periodic(model, 0, 0, NULL, &again));
    CHECK_NEAR(last_of(again, "service_level"), 0.888350, 1e-3);
    lossq_result_free(again), lossq_plan_free(plan);

    OK(lossq_options_set_number(options, "max_utilisation", 0.7));
    CHECK(planned(line, options) == 15);
    OK(lossq_options_set_number(options, "mean_wait", 0.006));
    CHECK(erlang_c(16, 10) / 6 > 0.006 && erlang_c(17, 10) / 7 < 0.006);
    CHECK(planned(line, options) == 17);
    lossq_options_free(options), lossq_model_free(line);
}

static void test_plans_by_stream(void) {
    lossq_model* model = two_priorities(0);
    lossq_options* options;
    lossq_plan* plan;
    OK(lossq_options_create(&options));
    OK(lossq_options_set_entry(options, "mean_wait", "urgent", 0.08));
    CHECK(wait_of(0, 3) > 0.08 && wait_of(0, 4) < 0.08 && planned(model, options) == 4);
    OK(lossq_options_set_number(options, "mean_wait", 0.08));
    CHECK(wait_of(1, 4) > 0.08 && wait_of(1, 5) < 0.08 && planned(model, options) == 5);

    /* The urgent wait longer than t with the chance C exp(-(agents - 1) t). */
    OK(lossq_options_set_number(options, "within", 0.1));
    REFUSED(lossq_plan_capacity(model, NULL, 0, 0, 0, 0, options, &plan), "'service_level'");
    OK(lossq_options_set_entry(options, "service_level", "urgent", 0.98));
    CHECK(erlang_c(5, 2) * exp(-0.4) > 0.02 && erlang_c(6, 2) * exp(-0.5) < 0.02);
    CHECK(planned(model, options) == 6);
    OK(lossq_options_set_entry(options, "within", "urgent", 1));
    CHECK(planned(model, options) == 5);
    OK(lossq_options_set_entry(options, "within", "urgnet", 1));
    REFUSED(lossq_plan_capacity(model, NULL, 0, 0, 0, 0, options, &plan), "urgnet");
    lossq_options_free(options), lossq_model_free(model);
}

/* `chain` cannot take a line with a reserve. Nobody is lost, so 2 agents are busy on average. */
static void test_a_model_that_only_simulation_takes(void) {
    lossq_model* model = two_priorities(1);
    const lossq_model* staffed;
    const lossq_result* found;
    lossq_result* result;
    lossq_options* options;
    lossq_plan* plan;
    int64_t replications, most, times, columns;
    REFUSED(lossq_solve(model, 10, 1, NULL, &result), "simulate");
    OK(lossq_options_create(&options));
    OK(lossq_options_set_number(options, "max_utilisation", 0.45));
    OK(lossq_plan_capacity(model, NULL, 0, 2, 0, 2, options, &plan));
    OK(lossq_plan_result(plan, &found));
    OK(lossq_result_replications(found, &replications));
    OK(lossq_result_max_busy(found, &most));
    OK(lossq_result_shape(found, &times, &columns));
    CHECK(replications > 0 && most == 5 && times == 2);

    /* The distribution comes from the same simulation, run again. */
    double chances[12], mean = 0;
    OK(lossq_result_distribution(found, chances, COUNT(chances)));
    for (int busy = 0; busy <= 5; ++busy) mean += busy * chances[6 + busy];
    CHECK_NEAR(mean, last_of(found, "pool_busy"), 1e-9);

    OK(lossq_plan_model(plan, &staffed));
    OK(lossq_simulate_periodic(staffed, 2, 2, 4000, 1, NULL, &result));
    CHECK_NEAR(last_of(result, "pool_busy"), 2, 0.1);
    CHECK(last_of(result, "mean_wait") > wait_of(1, 5) && last_of(result, "lost_share") == 0);
    lossq_result_free(result);

    const int64_t sizes[] = {5, 1};
    lossq_result* rows[1];
    CHECK(lossq_sweep(model, sizes + 1, 1, 2, 0, 2, NULL, rows) != LOSSQ_OK && !rows[0]);
    OK(lossq_sweep(model, sizes, 1, 2, 0, 2, NULL, rows));
    OK(lossq_result_replications(rows[0], &replications));
    CHECK(replications > 0);
    CHECK_NEAR(last_of(rows[0], "pool_busy"), 2, 0.1);
    lossq_result_free(rows[0]), lossq_plan_free(plan), lossq_options_free(options);
    lossq_model_free(model);
}

int main(void) {
    OK(lossq_service_exponential(1, &stay));
    test_bad_lines();
    test_replay();
    test_every_method();
    test_priorities();
    test_plans();
    test_plans_by_stream();
    test_a_model_that_only_simulation_takes();
    lossq_service_free(stay);
    return 0;
}
