#pragma once

#include <lossq/export.h>

#include <cstdint>
#include <lossq/model.hpp>
#include <lossq/result.hpp>
#include <lossq/solve.hpp>
#include <string>
#include <vector>

namespace lossq {

/// `solve` with each choice of servers, on native threads. A choice has an entry for each pool.
/// Of many sizes of one pool, `chain` solves only as many as the tolerance needs, and interpolates.
/// A model with a line that `chain` cannot take is simulated, as it is for a plan.
LOSSQ_API std::vector<Result> sweep(const Model& model,
                                    const std::vector<std::vector<Servers>>& choices,
                                    double horizon, double step, const BatchOptions& options = {});

/// The same for `solve_periodic`.
LOSSQ_API std::vector<Result> sweep_periodic(const Model& model,
                                             const std::vector<std::vector<Servers>>& choices,
                                             double period, double step,
                                             const BatchOptions& options = {});

/// What one choice of a sweep came to.
struct SweepRow {
    Result result;
    std::int64_t replications = 0;  ///< with `Plan::seed`, or 0 if it was solved
    double warm_up = 0;         ///< of a simulated cycle, which starts with its fixed population
    std::string no_cycle = {};  ///< why there is no result, if a line reaches no cycle
};

/// Either of those, except that a line that reaches no cycle is no error.
LOSSQ_API std::vector<SweepRow> sweep_rows(const Model& model,
                                           const std::vector<std::vector<Servers>>& choices,
                                           double length, double step, bool periodic,
                                           const BatchOptions& options = {});

}  // namespace lossq
