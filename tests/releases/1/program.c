/* A user's program for the first release. Erlang B at a load of 2 is 2/21 for four servers. */
#include <lossq/lossq.h>
#include <math.h>
#include <stdio.h>

#define CHECK(condition) \
    if (!(condition)) return printf("line %d: %s\n", __LINE__, lossq_last_error()), 1
#define OK(call) CHECK((call) == LOSSQ_OK)

int main(void) {
    const double target = 0.05, *values;
    const int64_t* planned;
    int64_t count;
    lossq_rate *rate, *bad;
    lossq_servers* servers;
    lossq_service* stay;
    lossq_model* model;
    lossq_options* options;
    lossq_result* result;
    lossq_plan* plan;

    OK(lossq_rate_constant(2, &rate));
    OK(lossq_servers_constant(4, &servers));
    OK(lossq_service_lognormal(1, 2, &stay));
    OK(lossq_model_queue(servers, rate, stay, 0, NULL, &model));
    OK(lossq_options_create(&options));
    OK(lossq_options_set_number(options, "tolerance", 1e-4));
    OK(lossq_solve_periodic(model, 24, 1, options, &result));
    OK(lossq_result_array(result, "blocking", &values, &count));
    CHECK(count == 25 && fabs(values[24] - 2.0 / 21) < 1e-3);
    OK(lossq_plan_capacity(model, &target, 1, 1, 0, 24, NULL, &plan));
    OK(lossq_plan_servers(plan, &planned, &count));
    CHECK(count == 1 && planned[0] == 5);
    CHECK(lossq_rate_constant(-1, &bad) == 1 && bad == NULL);

    lossq_plan_free(plan), lossq_result_free(result), lossq_options_free(options);
    lossq_model_free(model), lossq_service_free(stay), lossq_servers_free(servers);
    lossq_rate_free(rate);
    return 0;
}
