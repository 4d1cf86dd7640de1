#pragma once

#include <lossq/export.h>

#include <cstddef>
#include <cstdint>
#include <lossq/callbacks.hpp>
#include <lossq/model.hpp>
#include <lossq/names.hpp>
#include <lossq/result.hpp>
#include <optional>
#include <string>
#include <vector>

namespace lossq {

enum class Measure {
    overall,  ///< the share of arrivals lost
    peak      ///< the blocking at the worst moment
};

LOSSQ_API Measure measure_from_name(const std::string& name);

struct StreamTarget {
    std::size_t stream;
    double share;
};

/// At least `share` of all who arrive are served after a wait of at most `within`.
struct ServiceLevel {
    double share, within;
    /// By default it holds for each stream that has `waiting`, and no service level of its own.
    std::optional<std::size_t> stream = {};
};

/// A bound on the mean time in line, over all who arrive.
struct MeanWait {
    double wait;
    std::optional<std::size_t> stream = {};  ///< as in `ServiceLevel`
};

/// Every target that is given must be met, and at least one must be given.
struct PlanRequest {
    /// One target for every stream, or one each, or none. Those who give up count as lost.
    std::vector<double> target;
    double step = 0;
    /// Give `horizon` for a run from the model's start, or `period` for the repeating cycle.
    /// With both, `shifts` repeat every `period` over the horizon.
    std::optional<double> horizon, period;
    Measure measure = Measure::overall;
    /// The start time of each shift. Empty for servers that never change.
    std::vector<double> shifts;
    Progress progress;

    /// The default is 1e-3, or a tenth of the smallest target if that is less.
    std::optional<double> tolerance = {};
    /// A target on `Result::turned_away`.
    std::optional<double> turned_away = {};
    std::vector<StreamTarget> stream_targets = {};
    /// The cost of a server in each pool. Empty if they all cost 1.
    std::vector<double> cost = {};
    /// The pools that keep the model's servers. So do those that no stream with a target needs,
    /// and unlimited pools beside limited ones.
    std::vector<std::size_t> fixed = {};
    /// How often `shifts` come round. Each round in a cycle gets its own servers.
    std::optional<double> shift_period = {};

    std::vector<ServiceLevel> service_levels = {};
    std::vector<MeanWait> mean_waits = {};
    /// Bounds the average busy over the average servers, in each planned pool and shift.
    std::optional<double> max_utilisation = {};
    /// The share of paid time in which staff do not serve. It only sets `Plan::staff`.
    double shrinkage = 0;
};

/// The parts of a request that go by name.
struct NamedTerms {
    /// Bounds `turned_away` in a system, and each class or station otherwise.
    std::optional<double> target = {};
    /// By stream. An empty name stands for `turned_away`, and so does "turned_away" unless a stream
    /// is called that.
    ByName<double> targets = {};
    /// By pool. The others cost 1.
    ByName<double> cost = {};
    std::vector<std::string> fixed = {};
    /// By stream.
    ByName<ServiceLevel> service_levels = {};
    ByName<double> mean_waits = {};
};

/// The request with these terms added.
LOSSQ_API PlanRequest with_terms(PlanRequest request, const Names& names, const NamedTerms& terms);

/// A bound on one stream's losses, or with no stream on `turned_away`.
struct Target {
    std::optional<std::size_t> stream;
    double share;
};

/// The answer time of each stream in the results of a plan.
LOSSQ_API std::vector<double> plan_answer_times(const Model& model, const PlanRequest& request);

/// Every target of a request on a share lost, once each.
LOSSQ_API std::vector<Target> plan_targets(const Model& model, const PlanRequest& request);

/// How one choice of servers performs under the `chain` method.
struct Plan {
    /// Stands in `servers` for a pool that keeps the model's own.
    static constexpr std::int64_t held = -1;

    /// Row-major, pools by shifts.
    std::vector<std::int64_t> servers;
    Model model;
    Result result;
    /// The blocking at the worst moment, per column, whether or not it is an output time.
    std::vector<double> peak_blocking;
    bool meets_target;
    /// The numerical tolerance of `result`.
    double tolerance;
    /// The average servers of the planned pools, each times its cost.
    double cost = 0;
    /// The start of each shift in `servers`: those of the request, over all their rounds.
    std::vector<double> shifts = {};
    /// What a target on `turned_away` bounds under `Measure::peak`, and nothing otherwise.
    std::optional<double> peak_turned_away = {};
    /// Those to roster: `servers` over one less the shrinkage, rounded up.
    std::vector<std::int64_t> staff = {};
    /// Where `chain` cannot take the model, `result` is of so many replications, with `seed`.
    /// A cycle is then simulated after `warm_up`, from a start with only its fixed population.
    std::int64_t replications = 0;
    double warm_up = 0;
    static constexpr std::uint64_t seed = 2011;
    /// The expected arrivals of one stream in one shift. Of those, the `unserved` are refused or
    /// give up, and the `prompt` are served within the answer time.
    struct Arrivals {
        double offered, unserved, prompt;
    };
    /// Shifts by streams, for a model with a line. A plan without shifts has one.
    std::vector<Arrivals> by_shift = {};
};

/// The tolerance to which plans for `request` are solved.
LOSSQ_API double plan_tolerance(const PlanRequest& request);

/// Servers that meet the targets in every shift, none of which can be dropped. Where pools can
/// stand in for each other, the cheapest such that trading servers between them leads to.
LOSSQ_API Plan plan_capacity(const Model& model, const PlanRequest& request);

/// What given servers, laid out as in `Plan`, would achieve.
LOSSQ_API Plan assess_capacity(const Model& model, const PlanRequest& request,
                               const std::vector<std::int64_t>& servers);

/// The same for many choices, on every core. Each holds the servers of every pool, which need not
/// follow the shifts, so `Plan::servers` is left empty. With `drafts`, at a third of the cost,
/// only close calls are checked; the others are usually within the tolerance too.
LOSSQ_API std::vector<Plan> assess_choices(const Model& model, const PlanRequest& request,
                                           const std::vector<std::vector<Servers>>& choices,
                                           bool drafts = false);

/// What the stationary formulas advise at the average arrival rates, laid out as in `Plan`.
LOSSQ_API std::vector<std::int64_t> stationary_advice(const Model& model,
                                                      const PlanRequest& request);

}  // namespace lossq
