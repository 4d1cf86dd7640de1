/* The paper's queue from C: prints the peak blocking, the share lost, and the servers for 1%. */
#include <lossq/lossq.h>
#include <stdio.h>
#include <stdlib.h>

static void check(lossq_status status) {
    if (status == LOSSQ_OK) return;
    fprintf(stderr, "lossq: %s\n", lossq_last_error());
    exit(1);
}

int main(void) {
    lossq_servers* servers;
    lossq_rate* arrivals;
    lossq_service* service;
    lossq_model* ward;
    check(lossq_servers_constant(100, &servers));
    check(lossq_rate_sinusoid(35, 0.5, 24, &arrivals));
    check(lossq_service_lognormal(4, 2, &service));
    check(lossq_model_queue(servers, arrivals, service, 0, NULL, &ward));

    lossq_result* result;
    const double *blocking, *lost_share;
    int64_t times, count;
    check(lossq_solve(ward, 96, 1.0 / 12, NULL, &result));
    check(lossq_result_array(result, "blocking", &blocking, &times));
    check(lossq_result_array(result, "lost_share", &lost_share, &count));
    double peak = 0;
    for (int64_t i = 0; i < times; ++i) peak = blocking[i] > peak ? blocking[i] : peak;

    const double target = 0.01;
    lossq_plan* plan;
    const int64_t* needed;
    check(lossq_plan_capacity(ward, &target, 1, 1.0 / 12, 96, 0, NULL, &plan));
    check(lossq_plan_servers(plan, &needed, &count));
    printf("%.12f %.12f %lld\n", peak, lost_share[0], (long long)needed[0]);

    lossq_plan_free(plan);
    lossq_result_free(result);
    lossq_model_free(ward);
    lossq_service_free(service);
    lossq_rate_free(arrivals);
    lossq_servers_free(servers);
    return 0;
}
