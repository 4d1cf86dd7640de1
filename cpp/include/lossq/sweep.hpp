#pragma once

#include <lossq/export.h>

#include <lossq/model.hpp>
#include <lossq/result.hpp>
#include <lossq/solve.hpp>
#include <vector>

namespace lossq {

/// `solve` with each choice of servers, on native threads. A choice has an entry for each pool.
/// Of many sizes of one pool, `chain` solves only as many as the tolerance needs, and interpolates.
LOSSQ_API std::vector<Result> sweep(const Model& model,
                                    const std::vector<std::vector<Servers>>& choices,
                                    double horizon, double step, const BatchOptions& options = {});

/// The same for `solve_periodic`.
LOSSQ_API std::vector<Result> sweep_periodic(const Model& model,
                                             const std::vector<std::vector<Servers>>& choices,
                                             double period, double step,
                                             const BatchOptions& options = {});

}  // namespace lossq
