#pragma once

#include <cstdint>
#include <lossq/solve.hpp>
#include <memory>
#include <vector>

#include "model/problem.hpp"
#include "transient/step_formula.hpp"

namespace lossq::detail {

/// What passes between the march and a closure, for one stream at one moment. In customers.
struct Flow {
    // Given by the march.
    double offered;  ///< the arrival rate
    double births;   ///< the part of it whose stays last any time
    double present;  ///< from equation (9)
    double hazard;   ///< the departure rate (10) over `present`

    double staying;  ///< the share of departures that keep their server; only `chain` has any

    // Set by the closure.
    double blocked;
    double admitted;  ///< the share of arrivals that enters (9) and (10)
    double carried;   ///< the mean number in service
    double overfull;  ///< the share of departures that leave no server free, if any are `staying`
};

/// Probabilities of `first`, `first + 1`, ... busy servers.
struct Shape {
    std::int64_t first = 0;
    std::vector<double> probability;
};

/// Equations (9) and (10) are exact but do not say what is blocked. A closure does, for one
/// station.
class Closure {
public:
    virtual ~Closure() = default;

    /// Starts from the stationary state under `loads`, in place of the model's own start.
    virtual void start_stationary(std::int64_t servers, const double* loads) = 0;

    /// The blocking at the newest accepted node, under servers and rates that may just have jumped.
    virtual void observe(std::int64_t servers, Flow* flows) = 0;

    /// Readies a step; `solve` may then be called several times. False asks for a shorter step.
    virtual void prepare(const StepFormula&) {}
    virtual bool solve(std::int64_t servers, Flow* flows) = 0;

    /// How far the solved state is from the predicted one, as a probability.
    virtual double deviation() const { return 0; }
    virtual void accept() {}

    /// Makes interpolated `blocked` and `carried` agree with each other, where that is cheap.
    virtual void polish(std::int64_t, Flow*) {}

    /// The distribution of busy servers at an output between the newest `count` nodes.
    virtual void shape(std::int64_t servers, const Flow* flows, const NodeWeights& weights,
                       std::size_t count, Shape& shape) = 0;

    /// Roughly the nanoseconds that a `solve` takes.
    virtual double cost() const { return 200; }
};

/// Throws if the method has no meaning for this problem.
void check_method_applies(Method method, const Problem& problem);

std::unique_ptr<Closure> make_closure(Method method, const Problem& problem,
                                      const Problem::Site& site, double accuracy);

}  // namespace lossq::detail
