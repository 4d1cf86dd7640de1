#pragma once

#include <lossq/export.h>

#include <cstddef>
#include <cstdint>
#include <lossq/callbacks.hpp>
#include <lossq/model.hpp>
#include <lossq/result.hpp>
#include <optional>
#include <string>
#include <vector>

namespace lossq {

enum class Method { chain, fpa, mol, psa, exact, tagged };

LOSSQ_API Method method_from_name(const std::string& name);

struct SolveOptions {
    Method method = Method::chain;
    /// Bounds the numerical error in blocking. The default is 1e-3, and 1e-6 for `exact`.
    std::optional<double> tolerance;
    /// `exact` refuses a model with more states than this. The default is two million.
    std::optional<std::int64_t> max_states;
    Progress progress;
    OccupancyObserver observer;
};

/// The curves from time 0 to `horizon`. `step` only spaces the output.
LOSSQ_API Result solve(const Model& model, double horizon, double step,
                       const SolveOptions& options = {});

/// One cycle, once the start is forgotten. Rates and schedules must repeat with `period`.
/// Those who can never leave are part of it: see `Model::fixed_population`.
LOSSQ_API Result solve_periodic(const Model& model, double period, double step,
                                const SolveOptions& options = {});

/// Why the waits that `chain` finds for this model may be off by a quarter or more. Empty if there
/// is no known reason.
LOSSQ_API std::string chain_caution(const Model& model);

struct BatchOptions : SolveOptions {
    /// The default is every core that the process may use.
    std::optional<std::int64_t> threads;
    /// The index by which errors name the first model, for a batch that is part of a larger one.
    std::size_t first_index = 0;
};

/// `solve` for each model, on native threads. An error names the first model that failed.
LOSSQ_API std::vector<Result> solve_many(const std::vector<Model>& models, double horizon,
                                         double step, const BatchOptions& options = {});

/// Throws what `solve_many` would for its options and for the size of each model, without solving.
LOSSQ_API void check_batch(const std::vector<Model>& models, double horizon, double step,
                           const BatchOptions& options = {});

}  // namespace lossq
