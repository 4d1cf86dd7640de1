/* The C99 interface of lossq. docs/embedding.md walks through it.
 *
 * - A function that can fail returns a status, and `lossq_last_error` says why. It then leaves any
 *   handle that it would have made null.
 * - Each handle is freed by its own function, which accepts null. Whatever is made from a handle
 *   keeps its own copy, so handles can be freed in any order.
 * - Only options can change once made. Every other handle may be used from many threads at once.
 * - A `period` of 0 means none. Arrays are row-major, and may be null when their count is 0.
 */
#ifndef LOSSQ_H
#define LOSSQ_H

#include <lossq/export.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Status codes. Their values never change. */
typedef int32_t lossq_status;
enum {
    LOSSQ_OK = 0,
    LOSSQ_INVALID_ARGUMENT = 1,
    LOSSQ_NULL_POINTER = 2,
    LOSSQ_LIMIT_EXCEEDED = 3,
    LOSSQ_NO_CONVERGENCE = 4,
    LOSSQ_CANCELLED = 5,
    LOSSQ_OUT_OF_MEMORY = 6,
    LOSSQ_INTERNAL_ERROR = 7
};

/* What a status means in general. */
LOSSQ_API const char* lossq_status_message(lossq_status status);
/* The message of this thread's latest failure, valid until its next. */
LOSSQ_API const char* lossq_last_error(void);

/* "major.minor.patch", and 10000 major + 100 minor + patch. */
LOSSQ_API const char* lossq_version(void);
LOSSQ_API int32_t lossq_version_number(void);

typedef struct lossq_rate lossq_rate;
typedef struct lossq_servers lossq_servers;
typedef struct lossq_service lossq_service;
typedef struct lossq_class lossq_class;
typedef struct lossq_model lossq_model;
typedef struct lossq_options lossq_options;
typedef struct lossq_result lossq_result;
typedef struct lossq_plan lossq_plan;

/* Callbacks return 0 to go on, and anything else to stop with LOSSQ_CANCELLED. */
typedef int32_t (*lossq_function)(const double* points, double* values, int64_t count,
                                  void* context);
typedef int32_t (*lossq_progress)(double fraction_done, void* context);

/* ---- Arrival rates ---- */

LOSSQ_API lossq_status lossq_rate_constant(double rate, lossq_rate** out);
LOSSQ_API lossq_status lossq_rate_sinusoid(double mean, double relative_amplitude, double period,
                                           lossq_rate** out);
LOSSQ_API lossq_status lossq_rate_piecewise(const double* times, const double* values,
                                            int64_t count, double period, lossq_rate** out);
LOSSQ_API lossq_status lossq_rate_interpolated(const double* times, const double* values,
                                               int64_t count, double period, lossq_rate** out);
/* `rate` is called at the start of each run, so `context` must outlive the models and results. */
LOSSQ_API lossq_status lossq_rate_function(lossq_function rate, void* context, lossq_rate** out);
LOSSQ_API void lossq_rate_free(lossq_rate* rate);

/* ---- Servers ---- */

LOSSQ_API lossq_status lossq_servers_constant(int64_t servers, lossq_servers** out);
LOSSQ_API lossq_status lossq_servers_piecewise(const double* times, const int64_t* values,
                                               int64_t count, double period, lossq_servers** out);
LOSSQ_API void lossq_servers_free(lossq_servers* servers);

/* ---- Service times. `scv` is the variance over the squared mean. ---- */

LOSSQ_API lossq_status lossq_service_exponential(double mean, lossq_service** out);
LOSSQ_API lossq_status lossq_service_deterministic(double mean, lossq_service** out);
LOSSQ_API lossq_status lossq_service_erlang(double mean, int64_t phases, lossq_service** out);
LOSSQ_API lossq_status lossq_service_hyperexponential(double mean, double scv, double fast_share,
                                                      lossq_service** out);
LOSSQ_API lossq_status lossq_service_lognormal(double mean, double scv, lossq_service** out);
LOSSQ_API lossq_status lossq_service_gamma(double mean, double scv, lossq_service** out);
LOSSQ_API lossq_status lossq_service_weibull(double mean, double scv, lossq_service** out);
LOSSQ_API lossq_status lossq_service_phase_type(const double* initial, const double* generator,
                                                int64_t phases, lossq_service** out);
/* `weights` may be null, for equal ones. */
LOSSQ_API lossq_status lossq_service_empirical(const double* samples, const double* weights,
                                               int64_t count, lossq_service** out);
LOSSQ_API lossq_status lossq_service_mixture(const double* weights,
                                             lossq_service* const* components, int64_t count,
                                             lossq_service** out);
/* Any continuous distribution. `survival` gives P(stay > x), and is not called after this returns.
 */
LOSSQ_API lossq_status lossq_service_from_survival(lossq_function survival, void* context,
                                                   double mean, lossq_service** out);
/* A phase-type distribution with the first two or three `moments` of `service`. */
LOSSQ_API lossq_status lossq_service_fit_phase_type(const lossq_service* service, int32_t moments,
                                                    lossq_service** out);
LOSSQ_API lossq_status lossq_service_moments(const lossq_service* service, double* mean,
                                             double* scv);
LOSSQ_API void lossq_service_free(lossq_service* service);

/* ---- Models ----
 * `initial` customers are present at time 0. `elapsed` is null, or the time each has spent. */

LOSSQ_API lossq_status lossq_class_create(const lossq_rate* arrivals, const lossq_service* service,
                                          int64_t size, int64_t initial, const double* elapsed,
                                          lossq_class** out);
LOSSQ_API void lossq_class_free(lossq_class* customers);

LOSSQ_API lossq_status lossq_model_queue(const lossq_servers* servers, const lossq_rate* arrivals,
                                         const lossq_service* service, int64_t initial,
                                         const double* elapsed, lossq_model** out);
LOSSQ_API lossq_status lossq_model_multi_class(const lossq_servers* servers,
                                               lossq_class* const* classes, int64_t count,
                                               lossq_model** out);
/* `stations` are queues, and `routing` is `count` by `count`. */
LOSSQ_API lossq_status lossq_model_network(lossq_model* const* stations, int64_t count,
                                           const double* routing, lossq_model** out);
/* `max_busy` is the most servers that can be in use at one station. */
LOSSQ_API lossq_status lossq_model_shape(const lossq_model* model, int64_t* stations,
                                         int64_t* columns, int64_t* max_busy);
LOSSQ_API void lossq_model_free(lossq_model* model);

/* ---- Options, set by name. Wherever options are taken, null means the defaults. ----
 *   text     "method"      chain (the default), fpa, mol, psa or exact
 *            "measure"     for planning: overall (the default) or peak
 *   number   "tolerance"   the numerical error in blocking
 *            "warm_up"     time simulated before the curves begin
 *   integer  "max_states"  the limit of method exact
 *            "threads"     for batches and simulation; the default is every core
 *   numbers  "shifts"      for planning: the start time of each shift */

LOSSQ_API lossq_status lossq_options_create(lossq_options** out);
LOSSQ_API lossq_status lossq_options_set_text(lossq_options* options, const char* name,
                                              const char* value);
LOSSQ_API lossq_status lossq_options_set_number(lossq_options* options, const char* name,
                                                double value);
LOSSQ_API lossq_status lossq_options_set_integer(lossq_options* options, const char* name,
                                                 int64_t value);
LOSSQ_API lossq_status lossq_options_set_numbers(lossq_options* options, const char* name,
                                                 const double* values, int64_t count);
/* `progress` is called on the caller's thread about ten times a second. Null removes it. */
LOSSQ_API lossq_status lossq_options_set_progress(lossq_options* options, lossq_progress progress,
                                                  void* context);
LOSSQ_API void lossq_options_free(lossq_options* options);

/* ---- Runs ---- */

LOSSQ_API lossq_status lossq_solve(const lossq_model* model, double horizon, double step,
                                   const lossq_options* options, lossq_result** out);
LOSSQ_API lossq_status lossq_solve_periodic(const lossq_model* model, double period, double step,
                                            const lossq_options* options, lossq_result** out);
/* `out` has room for `count` results. Either all are made or none. */
LOSSQ_API lossq_status lossq_solve_many(lossq_model* const* models, int64_t count, double horizon,
                                        double step, const lossq_options* options,
                                        lossq_result** out);
LOSSQ_API lossq_status lossq_simulate(const lossq_model* model, double horizon, double step,
                                      int64_t replications, uint64_t seed,
                                      const lossq_options* options, lossq_result** out);

/* ---- Results ---- */

LOSSQ_API lossq_status lossq_result_shape(const lossq_result* result, int64_t* times,
                                          int64_t* columns);
/* Points `values` into the result, which owns them.
 *   one per time        "time"
 *   times by columns    "blocking", "busy", "arrival_rate", "loss_rate", "departure_rate"
 *   one per column      "offered", "lost", "lost_share", "utilisation"
 *   if simulated        "blocking_stderr", "busy_stderr", "lost_share_stderr" */
LOSSQ_API lossq_status lossq_result_array(const lossq_result* result, const char* name,
                                          const double** values, int64_t* count);
/* These repeat the run, and fill `count` values: times by stations by (max_busy + 1) for the
 * distribution of busy servers, and times by stations for its quantile. */
LOSSQ_API lossq_status lossq_result_distribution(const lossq_result* result, double* values,
                                                 int64_t count);
LOSSQ_API lossq_status lossq_result_quantile(const lossq_result* result, double q, double* values,
                                             int64_t count);
LOSSQ_API void lossq_result_free(lossq_result* result);

/* ---- Planning ----
 * Give one target, or one per column. Give `horizon` to plan from the model's start, or `period`
 * for the repeating cycle, and 0 for the other; with both, the shifts repeat over the horizon. */

LOSSQ_API lossq_status lossq_plan_capacity(const lossq_model* model, const double* target,
                                           int64_t target_count, double step, double horizon,
                                           double period, const lossq_options* options,
                                           lossq_plan** out);
/* What other servers, stations by shifts, would achieve against the same request. Null `servers`
 * stands for what Erlang B advises at the average rates. */
LOSSQ_API lossq_status lossq_plan_alternative(const lossq_plan* plan, const int64_t* servers,
                                              int64_t count, lossq_plan** out);
/* These point into the plan, which owns what they give. */
LOSSQ_API lossq_status lossq_plan_servers(const lossq_plan* plan, const int64_t** servers,
                                          int64_t* count);
LOSSQ_API lossq_status lossq_plan_peak_blocking(const lossq_plan* plan, const double** values,
                                                int64_t* count);
LOSSQ_API lossq_status lossq_plan_model(const lossq_plan* plan, const lossq_model** model);
LOSSQ_API lossq_status lossq_plan_result(const lossq_plan* plan, const lossq_result** result);
LOSSQ_API lossq_status lossq_plan_meets_target(const lossq_plan* plan, int32_t* meets);
LOSSQ_API void lossq_plan_free(lossq_plan* plan);

/* ---- Stationary formulas. A load is arrival rate times mean stay. ---- */

LOSSQ_API lossq_status lossq_erlang_b(double servers, double load, double* blocking);
LOSSQ_API lossq_status lossq_erlang_b_servers(double load, double target, int64_t* servers);
/* Not rounded up, so that the blocking equals `target`. */
LOSSQ_API lossq_status lossq_erlang_b_fractional_servers(double load, double target,
                                                         double* servers);
LOSSQ_API lossq_status lossq_erlang_b_load(double servers, double target, double* load);
LOSSQ_API lossq_status lossq_kaufman_roberts(int64_t servers, const double* loads,
                                             const int64_t* sizes, int64_t count, double* blocking);

#ifdef __cplusplus
}
#endif

#endif
