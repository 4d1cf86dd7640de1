/* Names, defaults, the trade-off and the verdict, against Erlang B. Stays have a mean of 2. */
#include "c_checks.h"

static lossq_servers* twenty;
static lossq_rate* one_an_hour;
static lossq_service* stay;
static lossq_model* queue;

static double erlang_b(int64_t servers, double load) {
    double blocking = 1;
    for (int64_t n = 1; n <= servers; ++n) blocking = load * blocking / (n + load * blocking);
    return blocking;
}

static int64_t servers_in(const lossq_plan* plan, int64_t entry) {
    const int64_t* servers;
    int64_t count;
    OK(lossq_plan_servers(plan, &servers, &count));
    CHECK(entry < count);
    return servers[entry];
}

static double lost_by(const lossq_plan* plan) {
    const lossq_result* result;
    OK(lossq_plan_result(plan, &result));
    return last_of(result, "lost_share");
}

static int is_named(const lossq_model* model, int64_t pool, const char* pool_name, int64_t stream,
                    const char* stream_name) {
    const char *found_pool, *found_stream;
    OK(lossq_model_pool_name(model, pool, &found_pool));
    OK(lossq_model_stream_name(model, stream, &found_stream));
    return !strcmp(found_pool, pool_name) && !strcmp(found_stream, stream_name);
}

static void test_names(void) {
    const double routing[4] = {0};
    const char *given[] = {"ward", NULL}, *alike[] = {"ward", "ward"}, *name;
    lossq_model *stations[] = {queue, queue}, *network, *classes, *named, *busier;
    lossq_class* parts[2];
    int64_t index;
    CHECK(is_named(queue, 0, "servers", 0, "queue"));
    REFUSED(lossq_model_stream_name(queue, 1, &name), "index");

    OK(lossq_model_network(stations, 2, routing, &network));
    CHECK(is_named(network, 0, "station 1", 1, "station 2"));
    OK(lossq_model_with_names(network, given, 2, NULL, &named));
    OK(lossq_model_scaled(named, 2, 1, &busier));
    lossq_model_free(named);
    CHECK(is_named(busier, 0, "ward", 1, "station 2"));
    OK(lossq_model_pool_index(busier, "station 2", &index));
    CHECK(index == 1);
    OK(lossq_model_stream_index(busier, "0", &index));
    CHECK(index == 0);
    REFUSED(lossq_model_pool_index(busier, "attic", &index), "'ward', 'station 2'");
    REFUSED(lossq_model_with_names(network, given, 1, NULL, &named), "names");
    REFUSED(lossq_model_with_names(network, given, 2, "beds", &named), "network");

    OK(lossq_class_create(one_an_hour, stay, 1, 0, NULL, &parts[0]));
    parts[1] = parts[0];
    OK(lossq_model_multi_class(twenty, parts, 2, &classes));
    CHECK(is_named(classes, 0, "servers", 1, "class 2"));
    OK(lossq_model_with_names(classes, alike, 2, "beds", &named));
    CHECK(is_named(named, 0, "beds", 1, "ward (2)"));
    lossq_model_free(named);
    lossq_model_free(classes);
    lossq_model_free(busier);
    lossq_model_free(network);
    lossq_class_free(parts[0]);
}

/* Two streams of 2 erlangs, each with its own pool. 4 servers lose 9.5%, and 3 lose 21%. */
static void test_a_stream_called_turned_away(void) {
    const char *streams[] = {"turned_away", "other"}, *pools[] = {"a", "b"};
    lossq_system* system;
    lossq_model* model;
    OK(lossq_system_create(&system));
    for (int i = 0; i < 2; ++i) {
        OK(lossq_system_add_pool(system, pools[i], twenty));
        OK(lossq_system_add_stream(system, streams[i], stay));
        OK(lossq_system_set_arrivals(system, streams[i], one_an_hour));
        OK(lossq_system_set_need(system, streams[i], pools[i], 1));
    }
    OK(lossq_model_system(system, &model));
    CHECK(is_named(model, 1, "b", 0, "turned_away"));
    for (int whole = 0; whole < 2; ++whole) {
        lossq_options* options;
        lossq_plan* plan;
        OK(lossq_options_create(&options));
        OK(lossq_options_set_entry(options, "target", whole ? "" : "turned_away", 0.1));
        OK(lossq_plan_capacity(model, NULL, 0, 0, 0, 0, options, &plan));
        CHECK(servers_in(plan, 0) == 4 && servers_in(plan, 1) == (whole ? 4 : LOSSQ_HELD));
        lossq_plan_free(plan);
        lossq_options_free(options);
    }
    lossq_model_free(model);
    lossq_system_free(system);
}

/* Half spread evenly from 0 to 1, and half from 1 to 3. */
static void test_histogram_and_scaling(void) {
    const double edges[] = {0, 1, 3}, weights[] = {5, 5}, falling[] = {0, 3, 1};
    const double mean_square = (1.0 / 3 + 13.0 / 3) / 2;
    double mean, scv;
    lossq_service *binned, *longer;
    OK(lossq_service_histogram(edges, weights, 2, &binned));
    OK(lossq_service_scaled(binned, 4, &longer));
    OK(lossq_service_moments(longer, &mean, &scv));
    CHECK_NEAR(mean, 4 * 1.25, 1e-12);
    CHECK_NEAR(scv, mean_square / (1.25 * 1.25) - 1, 1e-12);
    lossq_service_free(longer);
    REFUSED(lossq_service_scaled(binned, 0, &longer), "factor");
    lossq_service_free(binned);
    REFUSED(lossq_service_histogram(falling, weights, 2, &binned), "edges[2]");
}

static void test_defaults(void) {
    const double times[] = {0, 120}, values[] = {1, 2};
    const int64_t counts[] = {5, 3};
    double period, step;
    int64_t outputs, columns;
    lossq_rate *daily, *one_off;
    lossq_servers* weekly;
    lossq_model* model;
    lossq_result* result;
    OK(lossq_rate_sinusoid(1, 0.5, 24, &daily));
    OK(lossq_servers_piecewise(times, counts, 2, 168, &weekly));
    OK(lossq_model_queue(weekly, daily, stay, 0, NULL, &model));
    OK(lossq_model_default_period(model, &period));
    OK(lossq_model_default_step(model, 2400, &step));
    CHECK(period == 168 && step == 1);
    OK(lossq_solve_periodic(model, 0, 0, NULL, &result));
    CHECK(last_of(result, "time") == 168);
    CHECK_NEAR(last_of(result, "offered"), 168, 1e-3);
    lossq_result_free(result);
    OK(lossq_solve_many(&model, 1, 720, 0, NULL, &result));
    OK(lossq_result_shape(result, &outputs, &columns));
    CHECK(outputs == 721);
    lossq_result_free(result);
    lossq_model_free(model);

    OK(lossq_sweep(queue, counts, 1, 0, 0, 0, NULL, &result));
    CHECK_NEAR(last_of(result, "lost_share"), erlang_b(5, 2), 1e-3);
    lossq_result_free(result);

    OK(lossq_rate_piecewise(times, values, 2, 0, &one_off));
    OK(lossq_model_queue(twenty, one_off, stay, 0, NULL, &model));
    REFUSED(lossq_solve_periodic(model, 0, 0, NULL, &result), "never repeats");
    REFUSED(lossq_solve(model, 0, 0, NULL, &result), "horizon");
    lossq_model_free(model);
    lossq_rate_free(one_off);
    lossq_servers_free(weekly);
    lossq_rate_free(daily);
}

static void test_tradeoff(void) {
    const double target = 0.1;
    const lossq_plan *row, *present, *erlang;
    lossq_plan* plan;
    lossq_tradeoff* tradeoff;
    int64_t rows, chosen;
    OK(lossq_plan_capacity(queue, &target, 1, 0, 0, 0, NULL, &plan));
    OK(lossq_plan_tradeoff(plan, NULL, &tradeoff));
    lossq_plan_free(plan);
    OK(lossq_tradeoff_shape(tradeoff, &rows, &chosen));
    CHECK(rows == 8 && chosen == 3);
    for (int64_t i = 0; i < rows; ++i) {
        const int64_t servers = i < 7 ? i + 1 : 20;
        int32_t meets;
        OK(lossq_tradeoff_row(tradeoff, i, &row));
        OK(lossq_plan_meets_target(row, &meets));
        CHECK(servers_in(row, 0) == servers && meets == (servers >= 4));
        CHECK_NEAR(lost_by(row), erlang_b(servers, 2), 1e-3);
    }
    OK(lossq_tradeoff_present(tradeoff, &present));
    OK(lossq_tradeoff_erlang(tradeoff, &erlang));
    CHECK(present == row && servers_in(erlang, 0) == 4);
    REFUSED(lossq_tradeoff_row(tradeoff, rows, &row), "row");
    lossq_tradeoff_free(tradeoff);
}

static void check_simulated(const lossq_result* result, int64_t servers) {
    const double error = last_of(result, "lost_share_stderr");
    CHECK(error > 0 && error < 0.003);
    CHECK_NEAR(last_of(result, "lost_share"), erlang_b(servers, 2), 5 * error);
}

static int32_t cancel(double fraction, void* context) {
    (void)fraction, (void)context;
    return 1;
}

/* 4 servers lose 9.5%, well within a target of 15%. */
static void test_verdict(void) {
    const double target = 0.15;
    const int64_t too_few = 2;
    const lossq_plan* corrected;
    const lossq_result *first, *last;
    lossq_plan *plan, *short_plan;
    lossq_options* options;
    lossq_result* result;
    lossq_verdict* verdict;
    int32_t outcome;
    double busy[2];
    OK(lossq_plan_capacity(queue, &target, 1, 100, 0, 100, NULL, &plan));
    OK(lossq_plan_verify(plan, 1000, 1, NULL, &result));
    check_simulated(result, 4);
    /* 0, 1, 2, 3 and 4 are busy in the ratios 3 : 6 : 6 : 4 : 2. */
    OK(lossq_result_quantile(result, 0.55, busy, 2));
    CHECK(busy[0] == 2 && busy[1] == 2);
    lossq_result_free(result);

    OK(lossq_plan_verdict(plan, 1000, 1, NULL, &verdict));
    OK(lossq_verdict_outcome(verdict, &outcome));
    OK(lossq_verdict_plan(verdict, &corrected, &last));
    CHECK(outcome == LOSSQ_MET && !corrected && !last);
    lossq_verdict_free(verdict);

    OK(lossq_plan_alternative(plan, &too_few, 1, &short_plan));
    OK(lossq_plan_verdict(short_plan, 1000, 1, NULL, &verdict));
    OK(lossq_verdict_outcome(verdict, &outcome));
    OK(lossq_verdict_result(verdict, &first));
    OK(lossq_verdict_plan(verdict, &corrected, &last));
    CHECK(outcome == LOSSQ_MISSED && servers_in(corrected, 0) == 4);
    check_simulated(first, 2);
    check_simulated(last, 4);

    const lossq_model* planned;
    OK(lossq_plan_model(corrected, &planned));
    OK(lossq_simulate_periodic(planned, 100, 100, 1000, 2, NULL, &result));
    check_simulated(result, 4);
    lossq_result_free(result);
    lossq_verdict_free(verdict);

    OK(lossq_options_create(&options));
    OK(lossq_options_set_progress(options, cancel, NULL));
    CHECK(lossq_plan_verdict(plan, 100000000, 1, options, &verdict) == LOSSQ_CANCELLED && !verdict);
    lossq_options_free(options);
    lossq_plan_free(short_plan);
    lossq_plan_free(plan);
}

int main(void) {
    OK(lossq_servers_constant(20, &twenty));
    OK(lossq_rate_constant(1, &one_an_hour));
    OK(lossq_service_exponential(2, &stay));
    OK(lossq_model_queue(twenty, one_an_hour, stay, 0, NULL, &queue));

    test_names();
    test_a_stream_called_turned_away();
    test_histogram_and_scaling();
    test_defaults();
    test_tradeoff();
    test_verdict();

    lossq_model_free(queue);
    lossq_service_free(stay);
    lossq_rate_free(one_an_hour);
    lossq_servers_free(twenty);
    return 0;
}
