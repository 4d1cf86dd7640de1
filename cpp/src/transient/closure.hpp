#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "model/problem.hpp"
#include "model/record.hpp"
#include "transient/step_formula.hpp"

namespace lossq::detail {

/// What passes between the march and a closure, for one stream at one moment. In customers.
struct Flow {
    // Given by the march.
    double offered;    ///< the arrival rate, less what comes by links that the closure follows
    double births;     ///< the part of it whose stays last any time
    double lasting;    ///< the share of stays that last any time; the rest go on at once
    double present;    ///< from equation (9)
    double hazard;     ///< the departure rate (10) over `present`
    double staying;    ///< the share of departures that keep their server, with `holds_on_return`
    double mean_stay;  ///< of those admitted now

    // Set by the closure.
    double routed;    ///< the arrival rate by links that it follows
    double blocked;   ///< the share refused, of `offered + routed`
    double admitted;  ///< the share of them that enters (9) and (10)
    double carried;   ///< the mean number in service
    double overfull;  ///< the share of departures that leave no server free, if any are `staying`
    // With a line. `admitted` is then the share that starts at once.
    double delayed;    ///< the share that joins it
    double from_line;  ///< the rate at which they enter (9) and (10) from it
    double giving_up;  ///< the rate at which they leave it unserved
};

/// Probabilities of `first`, `first + 1`, ... busy servers.
struct BusyDistribution {
    std::int64_t first = 0;
    std::vector<double> probability;
};

/// All that the march needs to know of a closure, besides its answers.
struct Traits {
    /// Whether it needs the history. If not it is a formula of the moment, and exact at any time.
    bool has_memory = true;
    /// Whether those refused still enter (9) and (10), so that blocking follows `present` directly.
    bool admits_all = false;
    /// Whether blocking follows from the mean at once, so that it magnifies errors as a pool fills.
    bool is_abrupt = false;
    /// Whether `carried` must equal `present`, so that a gap between them is a numerical error.
    bool carries_all = false;
    /// Whether one who returns at once to the same stream keeps the server.
    bool holds_on_return = false;
    /// Whether it follows the `then` and `overflow` links among its own streams itself.
    bool follows_links = false;
};

/// Equations (9) and (10) are exact but do not say what is blocked. A closure does, for one group
/// of pools. `servers` has an entry for each pool of the group, and `flows` and `loads` one for
/// each stream, in the group's order.
class Closure {
public:
    virtual ~Closure() = default;

    virtual Traits traits() const = 0;

    /// Starts from the stationary state under `loads`, in place of the model's own start.
    virtual void start_stationary(const std::int64_t* servers, const double* loads) = 0;

    /// The blocking at the newest accepted node, under servers and rates that may just have jumped.
    /// The servers then hold until the next call.
    virtual void observe(const std::int64_t* servers, Flow* flows) = 0;

    /// Readies a step; `solve` may then be called several times. False asks for a shorter step.
    virtual void prepare(const StepFormula&) {}
    virtual bool solve(Flow* flows) = 0;

    /// How far the solved state is from the predicted one, as a probability.
    virtual double deviation() const { return 0; }
    virtual void accept() {}

    /// Makes interpolated `blocked` and `carried` agree with each other, where that is cheap.
    virtual void polish(Flow*) {}

    /// The distribution of busy servers in the group's `pool`-th pool, at an output between the
    /// newest `count` nodes.
    virtual void shape(std::size_t pool, const Flow* flows, const NodeWeights& weights,
                       std::size_t count, BusyDistribution& shape) = 0;

    /// After a pass, writes what its line held at the outputs: `delayed` and `queue`.
    virtual void record_line(Result&) {}

    /// After the last pass, writes what became of those who joined its line. That depends on what
    /// came after them, so no step can tell.
    virtual void record_waits(const Curve* /*windows*/, double /*accuracy*/, Pacer&, Record&) {}

    /// Roughly the nanoseconds that the latest `solve` or `observe` took.
    virtual double cost() const { return 200; }
};

/// Pools and streams that one closure answers for. Each stream and each pool is in one group.
struct Group {
    std::vector<std::size_t> pools, streams;
    std::unique_ptr<Closure> closure;
};

/// A method, as the march knows it.
struct ClosureFactory {
    /// Those that all its closures share: `has_memory`, `admits_all` and `is_abrupt`.
    Traits traits;
    std::function<std::vector<Group>(const Problem&, double accuracy)> make_groups;
};

}  // namespace lossq::detail
