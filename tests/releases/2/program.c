/* A user's program for what the second release added. With full overflow, two pools lose what one
 * of their joint size does: Erlang B at a load of 2 is 2/21 for four servers, and 4/109 for five.
 */
#include <lossq/lossq.h>
#include <math.h>
#include <stdio.h>

#define CHECK(condition) \
    if (!(condition)) return printf("line %d: %s\n", __LINE__, lossq_last_error()), 1
#define OK(call) CHECK((call) == LOSSQ_OK)

int main(void) {
    const double* values;
    const int64_t *planned, sizes[] = {LOSSQ_HELD, 2};
    int64_t count;
    lossq_rate* rate;
    lossq_servers* servers;
    lossq_service* stay;
    lossq_system* system;
    lossq_model* model;
    lossq_options* options;
    lossq_result* result;
    lossq_plan* plan;

    OK(lossq_rate_constant(2, &rate));
    OK(lossq_servers_constant(2, &servers));
    OK(lossq_service_exponential(1, &stay));
    OK(lossq_system_create(&system));
    OK(lossq_system_add_pool(system, "ward", servers));
    OK(lossq_system_add_pool(system, "annex", servers));
    OK(lossq_system_add_stream(system, "urgent", stay));
    OK(lossq_system_add_stream(system, "boarding", stay));
    OK(lossq_system_set_arrivals(system, "urgent", rate));
    OK(lossq_system_set_need(system, "urgent", "ward", 1));
    OK(lossq_system_set_need(system, "boarding", "annex", 1));
    OK(lossq_system_set_overflow(system, "urgent", "boarding", 1));
    OK(lossq_model_system(system, &model));
    OK(lossq_sweep(model, sizes, 1, 1, 0, 1, NULL, &result));
    OK(lossq_result_array(result, "turned_away", &values, &count));
    CHECK(count == 1 && fabs(values[0] - 2.0 / 21) < 2e-3);
    OK(lossq_options_create(&options));
    OK(lossq_options_set_entry(options, "target", "turned_away", 0.05));
    OK(lossq_options_set_entry(options, "fixed", "ward", 1));
    OK(lossq_plan_capacity(model, NULL, 0, 1, 0, 1, options, &plan));
    OK(lossq_plan_servers(plan, &planned, &count));
    CHECK(count == 2 && planned[0] == LOSSQ_HELD && planned[1] == 3);

    lossq_plan_free(plan), lossq_result_free(result), lossq_options_free(options);
    lossq_model_free(model), lossq_system_free(system), lossq_service_free(stay);
    lossq_servers_free(servers), lossq_rate_free(rate);
    return 0;
}
