/* The C99 interface of lossq. docs/embedding.md walks through it.
 *
 * - A function that can fail returns a status, and `lossq_last_error` says why. It then leaves any
 *   handle that it would have made null.
 * - Each handle is freed by its own function, which accepts null. Whatever is made from a handle
 *   keeps its own copy, so handles can be freed in any order.
 * - Only options and systems can change once made. Every other handle may be used from many
 *   threads at once.
 * - A table's `period` of 0 means none, and a run's `step` or `period` of 0 means the default.
 * - Arrays are row-major, and may be null when their count is 0.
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
typedef struct lossq_system lossq_system;
typedef struct lossq_model lossq_model;
typedef struct lossq_options lossq_options;
typedef struct lossq_result lossq_result;
typedef struct lossq_plan lossq_plan;
typedef struct lossq_tradeoff lossq_tradeoff;
typedef struct lossq_verdict lossq_verdict;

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
/* `rate` is called at the start of each run, so `context` must last while the model is run. Results
 * and plans keep what they saw, and never call it. A batch calls it from several threads at once.
 */
LOSSQ_API lossq_status lossq_rate_function(lossq_function rate, void* context, lossq_rate** out);
LOSSQ_API void lossq_rate_free(lossq_rate* rate);

/* ---- Servers ---- */

LOSSQ_API lossq_status lossq_servers_constant(int64_t servers, lossq_servers** out);
LOSSQ_API lossq_status lossq_servers_piecewise(const double* times, const int64_t* values,
                                               int64_t count, double period, lossq_servers** out);
/* To ask what the demand alone would fill. */
LOSSQ_API lossq_status lossq_servers_unlimited(lossq_servers** out);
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
/* A quarter of the stays are under `lower`, and a quarter over `upper`. */
LOSSQ_API lossq_status lossq_service_quartiles(double lower, double median, double upper,
                                               lossq_service** out);
/* Stays spread evenly between `edges[i]` and `edges[i + 1]`, in proportion to `weights[i]`. There
 * are `count` weights, and one edge more. */
LOSSQ_API lossq_status lossq_service_histogram(const double* edges, const double* weights,
                                               int64_t count, lossq_service** out);
/* Every stay times `factor`. */
LOSSQ_API lossq_status lossq_service_scaled(const lossq_service* service, double factor,
                                            lossq_service** out);
/* After each stay, the server is held for a fixed `turnaround`. */
LOSSQ_API lossq_status lossq_service_with_turnaround(const lossq_service* service,
                                                     double turnaround, lossq_service** out);
/* `services[i]` for those admitted from `times[i]` on. The moments pool the parts by `weights`, or
 * if that is null, by how long each holds. */
LOSSQ_API lossq_status lossq_service_by_arrival(const double* times, lossq_service* const* services,
                                                const double* weights, int64_t count, double period,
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
/* The same model with busy and quiet spells: for the share `weights[i]` of the time, every rate
 * from outside is multiplied by `factors[i]`. */
LOSSQ_API lossq_status lossq_model_with_levels(const lossq_model* model, const double* factors,
                                               const double* weights, int64_t count,
                                               lossq_model** out);
/* The same model with other servers: one for each pool, or null to keep that pool's. */
LOSSQ_API lossq_status lossq_model_with_servers(const lossq_model* model,
                                                lossq_servers* const* servers, int64_t count,
                                                lossq_model** out);
/* The same model, in which those of one column wait if they find no server. One is refused if
 * `room` are in line already, which may be INFINITY. With a null `patience`, nobody gives up. The
 * highest `priority` is served first, and equals in order of arrival. */
LOSSQ_API lossq_status lossq_model_with_waiting(const lossq_model* model, int64_t column,
                                                double room, const lossq_service* patience,
                                                int64_t priority, lossq_model** out);
/* The same model, whose results count service as prompt after a wait of at most this long: one time
 * for all, or one for each column. The default is 0. */
LOSSQ_API lossq_status lossq_model_with_answer_times(const lossq_model* model, const double* times,
                                                     int64_t count, lossq_model** out);
/* The same model with every rate, and every stay, multiplied. */
LOSSQ_API lossq_status lossq_model_scaled(const lossq_model* model, double arrivals, double stays,
                                          lossq_model** out);
/* `stations` counts the pools, and `columns` the streams. `max_busy` is the most servers that can
 * be in use in one pool that has a limit. */
LOSSQ_API lossq_status lossq_model_shape(const lossq_model* model, int64_t* stations,
                                         int64_t* columns, int64_t* max_busy);
/* The same queue, classes or network with a name for each column. A null name stands for "queue",
 * "class 2" or "station 2". `pool` names the servers of a queue or of classes, and null stands for
 * "servers"; a network's pools take the names of its stations. */
LOSSQ_API lossq_status lossq_model_with_names(const lossq_model* model, const char* const* names,
                                              int64_t count, const char* pool, lossq_model** out);
/* These point into the model, which owns the names. */
LOSSQ_API lossq_status lossq_model_pool_name(const lossq_model* model, int64_t index,
                                             const char** name);
LOSSQ_API lossq_status lossq_model_stream_name(const lossq_model* model, int64_t index,
                                               const char** name);
/* The place of a pool, or the column of a stream. Outside systems, "0", "1" and so on serve too. */
LOSSQ_API lossq_status lossq_model_pool_index(const lossq_model* model, const char* name,
                                              int64_t* index);
LOSSQ_API lossq_status lossq_model_stream_index(const lossq_model* model, const char* name,
                                                int64_t* index);
/* The shortest period that the model's rates, stays and servers share. If none of them changes, the
 * cycle is the steady state, and this is the longest mean stay. */
LOSSQ_API lossq_status lossq_model_default_period(const lossq_model* model, double* period);
/* A step that divides `length`, and follows every cycle and table of the model. */
LOSSQ_API lossq_status lossq_model_default_step(const lossq_model* model, double length,
                                                double* step);
LOSSQ_API void lossq_model_free(lossq_model* model);

/* ---- Systems: pools of servers, and streams of visits, by name ----
 * Add a stream before setting its fields; the pools and streams that they name may follow. A new
 * stream has no arrivals and needs nothing. Setting a field again replaces it. */

LOSSQ_API lossq_status lossq_system_create(lossq_system** out);
LOSSQ_API lossq_status lossq_system_add_pool(lossq_system* system, const char* name,
                                             const lossq_servers* servers);
LOSSQ_API lossq_status lossq_system_add_stream(lossq_system* system, const char* name,
                                               const lossq_service* service);
LOSSQ_API lossq_status lossq_system_set_arrivals(lossq_system* system, const char* stream,
                                                 const lossq_rate* arrivals);
/* A visit holds its servers in all the pools that it needs at once. */
LOSSQ_API lossq_status lossq_system_set_need(lossq_system* system, const char* stream,
                                             const char* pool, int64_t servers);
/* A visit is refused unless this many servers stay free after it, in each pool that it needs. */
LOSSQ_API lossq_status lossq_system_set_reserve(lossq_system* system, const char* stream,
                                                int64_t reserve);
/* The chance of going on to `next` when the stay ends, and of trying it at once on being refused
 * or giving up. */
LOSSQ_API lossq_status lossq_system_set_then(lossq_system* system, const char* stream,
                                             const char* next, double chance);
LOSSQ_API lossq_status lossq_system_set_overflow(lossq_system* system, const char* stream,
                                                 const char* next, double chance);
LOSSQ_API lossq_status lossq_system_set_initial(lossq_system* system, const char* stream,
                                                int64_t initial, const double* elapsed);
/* As in `lossq_model_with_waiting`. */
LOSSQ_API lossq_status lossq_system_set_waiting(lossq_system* system, const char* stream,
                                                double room, const lossq_service* patience,
                                                int64_t priority);
/* Checks the system as it stands, and makes its model. */
LOSSQ_API lossq_status lossq_model_system(const lossq_system* system, lossq_model** out);
LOSSQ_API void lossq_system_free(lossq_system* system);

/* ---- Options, set by name. Wherever options are taken, null means the defaults. ----
 *   text     "method"            chain (the default), tagged, fpa, mol, psa or exact
 *            "measure"           for planning: overall (the default) or peak
 *   number   "tolerance"         the numerical error in blocking, also in planning
 *            "warm_up"           time simulated before the curves begin
 *            "shift_period"      for planning: the shifts come round this often
 *            "service_level"     for planning: the least share of all who arrive that is served
 *            "within"            after a wait of at most this long
 *            "mean_wait"         for planning: the longest mean time in line
 *            "max_utilisation"   for planning: the greatest, in each planned pool and shift
 *            "shrinkage"         for `lossq_plan_staff`: the share of paid time spent not serving
 *   integer  "max_states"        the limit of method exact
 *            "max_replications"  the limit of `lossq_simulate_until`
 *            "threads"           for batches and simulation; the default is every core
 *   numbers  "shifts"            for planning: the start time of each shift
 *   entry    "target"            for planning: by stream, or for all together by the key "", and
 *                                by "turned_away" unless a stream is called that
 *            "cost"              for planning: of one server, by pool; the default is 1
 *            "fixed"             for planning: by pool, 1 to keep the model's servers
 *            "service_level", "within", "mean_wait"
 *                                by stream, in place of the number, which holds for all who wait */

LOSSQ_API lossq_status lossq_options_create(lossq_options** out);
LOSSQ_API lossq_status lossq_options_set_text(lossq_options* options, const char* name,
                                              const char* value);
LOSSQ_API lossq_status lossq_options_set_number(lossq_options* options, const char* name,
                                                double value);
LOSSQ_API lossq_status lossq_options_set_integer(lossq_options* options, const char* name,
                                                 int64_t value);
LOSSQ_API lossq_status lossq_options_set_entry(lossq_options* options, const char* name,
                                               const char* key, double value);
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
/* `out` has room for `count` results. Either all are made or none. Rate functions are called from
 * several threads at once, unless the option "threads" is 1. */
LOSSQ_API lossq_status lossq_solve_many(lossq_model* const* models, int64_t count, double horizon,
                                        double step, const lossq_options* options,
                                        lossq_result** out);
/* The same, for const models such as that of a plan. */
LOSSQ_API lossq_status lossq_solve_batch(const lossq_model* const* models, int64_t count,
                                         double horizon, double step, const lossq_options* options,
                                         lossq_result** out);
/* In a table of servers, stands for those that the model has. */
enum { LOSSQ_HELD = -1 };
/* Solves the model with each of `count` rows of `servers`, one number for each pool. Give `horizon`
 * or `period`, and 0 for the other; with neither, the cycle is the default. `out` is as for
 * `lossq_solve_many`. A model with a line that `chain` cannot take is simulated. */
LOSSQ_API lossq_status lossq_sweep(const lossq_model* model, const int64_t* servers, int64_t count,
                                   double step, double horizon, double period,
                                   const lossq_options* options, lossq_result** out);
LOSSQ_API lossq_status lossq_simulate(const lossq_model* model, double horizon, double step,
                                      int64_t replications, uint64_t seed,
                                      const lossq_options* options, lossq_result** out);
/* Solves the repeating cycle, and simulates one period after a warm-up that starts near it. It also
 * takes the lines that cannot be solved. */
LOSSQ_API lossq_status lossq_simulate_periodic(const lossq_model* model, double period, double step,
                                               int64_t replications, uint64_t seed,
                                               const lossq_options* options, lossq_result** out);
/* Simulates until no standard error of "blocking", "lost_share" or "turned_away" is above
 * `standard_error`. Those of a stream with very few arrivals may be larger. */
LOSSQ_API lossq_status lossq_simulate_until(const lossq_model* model, double horizon, double step,
                                            double standard_error, uint64_t seed,
                                            const lossq_options* options, lossq_result** out);

/* ---- Replay: recorded visits through a pool that starts empty, with no model ----
 * Visits may be in any order. A departure goes before an arrival at the same instant, and one that
 * is infinite or NaN never comes. */

/* `is_lost` is null, or has room for a 0 or 1 for each visit. */
LOSSQ_API lossq_status lossq_replay(const double* arrivals, const double* departures, int64_t count,
                                    const lossq_servers* servers, double* lost_share,
                                    uint8_t* is_lost);
/* Fills `needed` with the fewest constant servers that admit each visit: every replay at once. */
LOSSQ_API lossq_status lossq_replay_servers_needed(const double* arrivals, const double* departures,
                                                   int64_t count, int64_t* needed);
/* Each visit holds the whole number of servers in `sizes`, and is lost unless so many are free. */
LOSSQ_API lossq_status lossq_replay_sizes(const double* arrivals, const double* departures,
                                          const double* sizes, int64_t count,
                                          const lossq_servers* servers, double* lost_share,
                                          uint8_t* is_lost);
/* Visits to several pools: `pool` indexes `servers`, and `follows` has the visit whose end starts
 * each one, or -1. Those two and `sizes` may be null. A visit is decided after the one that it
 * follows, and is offered only if that was admitted. The last two get a 0 or 1 for each visit. */
LOSSQ_API lossq_status lossq_replay_paths(const double* arrivals, const double* departures,
                                          const int64_t* pool, const double* sizes,
                                          const int64_t* follows, int64_t count,
                                          lossq_servers* const* servers, int64_t pools,
                                          uint8_t* is_lost, uint8_t* is_offered);
/* Visits that wait in line. `stays` has the length of each one's service, whenever it starts. A
 * stay or a `patience` that is infinite or NaN never ends. `room` and `priority` are as in
 * `lossq_model_with_waiting`, for each visit. Those three and `sizes` may be null. The last three
 * get a value for each visit: its time in line, which is infinite if it is never served and never
 * gives up; 1 if it is refused; and 1 if it gives up. */
LOSSQ_API lossq_status lossq_replay_line(const double* arrivals, const double* stays,
                                         const double* patience, const double* room,
                                         const int64_t* priority, const double* sizes,
                                         int64_t count, const lossq_servers* servers, double* waits,
                                         uint8_t* is_lost, uint8_t* is_abandoned);
/* Fills `values` with a patience for each of `count` visits, for `lossq_replay_line`. */
LOSSQ_API lossq_status lossq_draw_patience(const lossq_service* patience, uint64_t seed,
                                           double* values, int64_t count);

/* ---- Results ---- */

LOSSQ_API lossq_status lossq_result_shape(const lossq_result* result, int64_t* times,
                                          int64_t* columns);
/* Points `values` into the result, which owns them.
 *   one per time        "time"
 *   times by columns    "blocking", "busy", "present", "arrival_rate", "loss_rate",
 *                       "departure_rate"
 *   times by pools      "pool_busy"
 *   one per column      "offered", "lost", "lost_share", "utilisation", "peak_blocking",
 *                       "peak_time"
 *   one value           "turned_away"
 *   if simulated        "blocking_stderr", "busy_stderr", "lost_share_stderr",
 *                       "turned_away_stderr"
 * A model with a line adds these. All but "queue", the mean number waiting, are over those who
 * arrive: at each time, or in the whole run.
 *   times by columns    "delayed", "abandoning", "wait", "served_within", "queue"
 *   one per column      "delayed_share", "abandoned_share", "mean_wait", "service_level"
 *   if simulated        each of those four with "_stderr" */
LOSSQ_API lossq_status lossq_result_array(const lossq_result* result, const char* name,
                                          const double** values, int64_t* count);
/* The `max_busy` of the model, or where a pool is unlimited, as far as the run fills it. */
LOSSQ_API lossq_status lossq_result_max_busy(const lossq_result* result, int64_t* max_busy);
/* These repeat the run, and fill `count` values: times by pools by (max_busy + 1) for the
 * distribution of busy servers, and times by pools for its quantile. */
LOSSQ_API lossq_status lossq_result_distribution(const lossq_result* result, double* values,
                                                 int64_t count);
LOSSQ_API lossq_status lossq_result_quantile(const lossq_result* result, double q, double* values,
                                             int64_t count);
/* How many runs were simulated; 0 for a result that was solved. */
LOSSQ_API lossq_status lossq_result_replications(const lossq_result* result, int64_t* replications);
LOSSQ_API void lossq_result_free(lossq_result* result);

/* ---- Planning ----
 * Give one target, or one per column, or none and set them by name in the options. One target
 * bounds "turned_away" for a model made from a system, and every column otherwise. Those who give
 * up count as lost. The options may add targets on waits and utilisation, or have only those. Give
 * `horizon` to plan from the model's start, or `period` for the repeating cycle, and 0 for the
 * other; with both, the shifts repeat over the horizon, and with neither, the cycle is the default.
 */

LOSSQ_API lossq_status lossq_plan_capacity(const lossq_model* model, const double* target,
                                           int64_t target_count, double step, double horizon,
                                           double period, const lossq_options* options,
                                           lossq_plan** out);
/* What other servers, pools by shifts, would achieve against the same request. Null `servers`
 * stands for what Erlang B advises at the average rates, or with a line Erlang C or A. */
LOSSQ_API lossq_status lossq_plan_alternative(const lossq_plan* plan, const int64_t* servers,
                                              int64_t count, lossq_plan** out);
/* These point into the plan, which owns what they give. A pool that keeps the model's servers
 * has LOSSQ_HELD. */
LOSSQ_API lossq_status lossq_plan_servers(const lossq_plan* plan, const int64_t** servers,
                                          int64_t* count);
/* Those to roster: the servers over one less the "shrinkage", rounded up. */
LOSSQ_API lossq_status lossq_plan_staff(const lossq_plan* plan, const int64_t** staff,
                                        int64_t* count);
LOSSQ_API lossq_status lossq_plan_peak_blocking(const lossq_plan* plan, const double** values,
                                                int64_t* count);
/* The start of each shift; there are none if the servers never change. */
LOSSQ_API lossq_status lossq_plan_shifts(const lossq_plan* plan, const double** starts,
                                         int64_t* count);
LOSSQ_API lossq_status lossq_plan_model(const lossq_plan* plan, const lossq_model** model);
LOSSQ_API lossq_status lossq_plan_result(const lossq_plan* plan, const lossq_result** result);
LOSSQ_API lossq_status lossq_plan_meets_target(const lossq_plan* plan, int32_t* meets);
/* Mean servers times their cost, over the pools that were planned. */
LOSSQ_API lossq_status lossq_plan_cost(const lossq_plan* plan, double* cost);
LOSSQ_API void lossq_plan_free(lossq_plan* plan);

/* ---- The trade-off around a plan ----
 * Its rows are the plan with more or fewer servers in every open pool, from fewest to most. Last
 * come the model's own servers, unless they are among those, or follow a schedule where the plan
 * has no shifts. Choices that clearly meet or miss the targets are drafts, and any that cannot be
 * solved is left out. The trade-off owns the plans that it gives. */

/* Of the options, only the progress counts. */
LOSSQ_API lossq_status lossq_plan_tradeoff(const lossq_plan* plan, const lossq_options* options,
                                           lossq_tradeoff** out);
/* `chosen` is the row of the plan itself. */
LOSSQ_API lossq_status lossq_tradeoff_shape(const lossq_tradeoff* tradeoff, int64_t* rows,
                                            int64_t* chosen);
LOSSQ_API lossq_status lossq_tradeoff_row(const lossq_tradeoff* tradeoff, int64_t row,
                                          const lossq_plan** plan);
/* The model's own servers. Null if they were left out, or are 0 or unlimited in every planned pool.
 * If they follow a schedule of their own, `lossq_plan_servers` gives none. */
LOSSQ_API lossq_status lossq_tradeoff_present(const lossq_tradeoff* tradeoff,
                                              const lossq_plan** plan);
/* What Erlang B, C or A advises at the average rates. Null if that was left out. */
LOSSQ_API lossq_status lossq_tradeoff_erlang(const lossq_tradeoff* tradeoff,
                                             const lossq_plan** plan);
LOSSQ_API void lossq_tradeoff_free(lossq_tradeoff* tradeoff);

/* ---- Checking a plan by simulation. Of the options, "threads" and the progress count. ---- */

/* Simulates the plan over its horizon, or over one cycle after a warm-up. */
LOSSQ_API lossq_status lossq_plan_verify(const lossq_plan* plan, int64_t replications,
                                         uint64_t seed, const lossq_options* options,
                                         lossq_result** out);
/* Judges that simulation. If the plan misses beyond noise, looks for one that does not. */
LOSSQ_API lossq_status lossq_plan_verdict(const lossq_plan* plan, int64_t replications,
                                          uint64_t seed, const lossq_options* options,
                                          lossq_verdict** out);
enum { LOSSQ_MET = 0, LOSSQ_WITHIN_NOISE = 1, LOSSQ_MISSED = 2 };
LOSSQ_API lossq_status lossq_verdict_outcome(const lossq_verdict* verdict, int32_t* outcome);
/* The simulation of the plan, which the verdict owns. */
LOSSQ_API lossq_status lossq_verdict_result(const lossq_verdict* verdict,
                                            const lossq_result** result);
/* After a miss, a plan that meets the targets in simulation, and that simulation; otherwise, or if
 * fixed pools allow none, both are null. The verdict owns them. */
LOSSQ_API lossq_status lossq_verdict_plan(const lossq_verdict* verdict, const lossq_plan** plan,
                                          const lossq_result** result);
LOSSQ_API void lossq_verdict_free(lossq_verdict* verdict);

/* ---- Stationary formulas. A load is arrival rate times mean stay. ---- */

LOSSQ_API lossq_status lossq_erlang_b(double servers, double load, double* blocking);
LOSSQ_API lossq_status lossq_erlang_b_servers(double load, double target, int64_t* servers);
/* Not rounded up, so that the blocking equals `target`. */
LOSSQ_API lossq_status lossq_erlang_b_fractional_servers(double load, double target,
                                                         double* servers);
LOSSQ_API lossq_status lossq_erlang_b_load(double servers, double target, double* load);
/* The share who wait, if all may and none gives up; 1 where the load is at least the servers. */
LOSSQ_API lossq_status lossq_erlang_c(double servers, double load, double* delayed);
/* One figure of a line with exponential stays and patience: "refused", "delayed", "abandoned",
 * "service_level" or "mean_wait", over all who are offered, or "queue" or "utilisation". Times are
 * in mean stays, and `room` and `patience` may be INFINITY. With `sources` other than 0, the load
 * is that of each one who is idle. */
LOSSQ_API lossq_status lossq_steady_line(int64_t servers, double load, double room, double patience,
                                         double within, int64_t sources, const char* name,
                                         double* value);
LOSSQ_API lossq_status lossq_kaufman_roberts(int64_t servers, const double* loads,
                                             const int64_t* sizes, int64_t count, double* blocking);

#ifdef __cplusplus
}
#endif

#endif
