#include <algorithm>
#include <cmath>
#include <lossq/plan.hpp>
#include <map>
#include <utility>

#include "planning/advice.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq {
namespace {

using namespace detail;

/// Cells affect each other: servers added in one shift or station send more customers on to the
/// next. So the search only aims by formula, and ends by trying every single server less.
class Search {
public:
    explicit Search(Evaluator& evaluator) : evaluator_(evaluator) {}

    Plan run() {
        Capacity capacity = aim(advise_from_averages(evaluator_));
        raise_until_met(capacity);
        for (bool dropped = true; dropped;) {
            dropped = false;
            for (std::size_t cell = 0; cell < capacity.size(); ++cell)
                dropped |= drop_spare_servers(capacity, cell);
        }
        return evaluator_.plan(
            capacity, capacity == last_met_ ? std::move(last_record_) : evaluator_.run(capacity));
    }

private:
    struct Outcome {
        bool meets_target;
        std::vector<double> change;
    };

    const Outcome& outcome(const Capacity& capacity) {
        if (const auto known = outcomes_.find(capacity); known != outcomes_.end())
            return known->second;
        const auto tried = static_cast<double>(outcomes_.size());
        const double expected = 5 + 2.0 * static_cast<double>(capacity.size());
        evaluator_.pacer().begin_part(1 - std::exp(-2 * tried / expected),
                                      1 - std::exp(-2 * (tried + 1) / expected));
        Record record = evaluator_.run(capacity);
        Outcome found{evaluator_.meets_target(record), {}};
        for (std::size_t cell = 0; cell < capacity.size(); ++cell)
            found.change.push_back(advise_change(evaluator_, record, cell, capacity[cell]));
        if (found.meets_target) last_met_ = capacity, last_record_ = std::move(record);
        return outcomes_[capacity] = std::move(found);
    }

    /// The secant method on each cell's advised change, all cells at once.
    Capacity aim(Capacity capacity) {
        Capacity previous = capacity;
        for (int round = 0; round < 16 && !outcomes_.count(capacity); ++round) {
            const Outcome &now = outcome(capacity), &before = outcome(previous);
            Capacity next;
            for (std::size_t cell = 0; cell < capacity.size(); ++cell) {
                const auto moved = static_cast<double>(capacity[cell] - previous[cell]);
                const double gain = moved / (before.change[cell] - now.change[cell]);
                const double change =
                    now.change[cell] * (gain > 0 ? std::clamp(gain, 0.3, 4.0) : 1);
                next.push_back(static_cast<std::int64_t>(
                    std::clamp(std::ceil(static_cast<double>(capacity[cell]) + change), 0.0,
                               limits::servers)));
            }
            previous = std::exchange(capacity, next);
        }
        return capacity;
    }

    void raise_until_met(Capacity& capacity) {
        for (double round = 0; !outcome(capacity).meets_target; ++round) {
            if (round > 200)
                throw ConvergenceError("no number of servers was found to meet target");
            const std::vector<double>& change = outcome(capacity).change;
            for (std::size_t cell = 0; cell < capacity.size(); ++cell)
                if (change[cell] > 0)
                    capacity[cell] += static_cast<std::int64_t>(
                        std::max(std::ceil(change[cell]), std::floor(std::pow(1.2, round))));
        }
    }

    bool drop_spare_servers(Capacity& capacity, std::size_t cell) {
        // Blocking is not monotone in the servers when classes differ in size, so look further
        // down.
        const Problem& problem = evaluator_.problem();
        const auto sizes = problem.sizes(cell / evaluator_.shift_count());
        const std::int64_t reach =
            sizes.size() == 1 ? 1 : *std::max_element(sizes.begin(), sizes.end());
        const auto try_dropping = [&](std::int64_t count) {
            Capacity fewer = capacity;
            if ((fewer[cell] -= count) < 0 || !outcome(fewer).meets_target) return false;
            capacity = std::move(fewer);
            return true;
        };
        const std::int64_t before = capacity[cell];
        for (std::int64_t count = 1; count <= reach; ++count) {
            if (!try_dropping(count)) continue;
            for (std::int64_t stride = 1; try_dropping(stride);) stride *= 2;
            count = 0;
        }
        return capacity[cell] < before;
    }

    Evaluator& evaluator_;
    std::map<Capacity, Outcome> outcomes_;
    Capacity last_met_;
    Record last_record_;
};

}  // namespace

Measure measure_from_name(const std::string& name) {
    if (name == "overall") return Measure::overall;
    if (name == "peak") return Measure::peak;
    throw InvalidArgument("measure must be 'overall' or 'peak', got '" + name + "'");
}

Plan plan_capacity(const Model& model, const PlanRequest& request) {
    Evaluator evaluator(model, request);
    return Search(evaluator).run();
}

Plan assess_capacity(const Model& model, const PlanRequest& request,
                     const std::vector<std::int64_t>& servers) {
    Evaluator evaluator(model, request);
    return evaluator.plan(servers, evaluator.run(servers));
}

std::vector<std::int64_t> stationary_advice(const Model& model, const PlanRequest& request) {
    Evaluator evaluator(model, request);
    return advise_from_averages(evaluator);
}

}  // namespace lossq
