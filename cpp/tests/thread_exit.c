/* A thread that exits inside a callback unwinds through the library, which must let it pass. */
#include <pthread.h>

#include "c_checks.h"

static int exited;

static int32_t exit_in_rate(const double* times, double* rates, int64_t count, void* unused) {
    (void)times, (void)rates, (void)count, (void)unused;
    pthread_exit(&exited);
}

static int32_t exit_in_progress(double fraction, void* unused) {
    (void)fraction, (void)unused;
    pthread_exit(&exited);
}

struct job {
    lossq_model* model;
    lossq_options* options;
};

static void* simulate_for_long(void* argument) {
    const struct job* job = argument;
    lossq_result* result;
    lossq_simulate(job->model, 1e4, 1e3, 100000000, 1, job->options, &result);
    return NULL;
}

/* Frees the rate. */
static void check_exits(lossq_rate* rate, int64_t threads) {
    lossq_servers* servers;
    lossq_service* stay;
    struct job job;
    pthread_t thread;
    void* outcome;
    OK(lossq_servers_constant(2, &servers));
    OK(lossq_service_exponential(1, &stay));
    OK(lossq_model_queue(servers, rate, stay, 0, NULL, &job.model));
    OK(lossq_options_create(&job.options));
    OK(lossq_options_set_progress(job.options, exit_in_progress, NULL));
    OK(lossq_options_set_integer(job.options, "threads", threads));
    CHECK(pthread_create(&thread, NULL, simulate_for_long, &job) == 0);
    CHECK(pthread_join(thread, &outcome) == 0 && outcome == &exited);
    lossq_options_free(job.options);
    lossq_model_free(job.model);
    lossq_service_free(stay);
    lossq_servers_free(servers);
    lossq_rate_free(rate);
}

int main(void) {
    lossq_rate* rate;
    OK(lossq_rate_function(exit_in_rate, NULL, &rate));
    check_exits(rate, 1);
    for (int64_t threads = 1; threads <= 2; ++threads) {
        OK(lossq_rate_constant(1, &rate));
        check_exits(rate, threads);
    }
    return 0;
}
