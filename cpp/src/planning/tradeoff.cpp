#include <algorithm>
#include <cmath>
#include <lossq/tradeoff.hpp>
#include <utility>

#include "model/access.hpp"
#include "planning/advice.hpp"
#include "planning/evaluator.hpp"
#include "planning/tuning.hpp"
#include "support/parallel.hpp"

namespace lossq {
namespace {

using namespace detail;

/// From fewest to most, with the plan among them. Pools that it closes stay closed, unless it
/// closes all.
std::vector<Capacity> sizes_around(const Capacity& plan, std::size_t shifts) {
    const bool closes_all = *std::max_element(plan.begin(), plan.end()) <= 0;
    std::vector<std::size_t> varied;
    double total = 0;
    for (std::size_t entry = 0; entry < plan.size(); ++entry) {
        const std::int64_t* const pool = &plan[entry - entry % shifts];
        const std::int64_t most = *std::max_element(pool, pool + shifts);
        if (closes_all ? most != Plan::held : most > 0)
            varied.push_back(entry), total += static_cast<double>(plan[entry]);
    }
    const double spread = std::sqrt(total / static_cast<double>(varied.size()));
    const auto stride = static_cast<std::int64_t>(
        std::max(1.0, std::nearbyint(planning::tradeoff_stride * spread)));
    std::vector<Capacity> sizes;
    for (int strides = -planning::tradeoff_strides; strides <= planning::tradeoff_strides;
         ++strides) {
        Capacity size = plan;
        for (const std::size_t entry : varied)
            size[entry] = std::max<std::int64_t>(0, size[entry] + strides * stride);
        if (strides == 0 || *std::max_element(size.begin(), size.end()) > 0)
            sizes.push_back(std::move(size));
    }
    return sizes;
}

bool has_own_servers(const Model& model, const Requirements& requirements) {
    return std::any_of(requirements.planned.begin(), requirements.planned.end(), [&](auto pool) {
        const Servers& servers = model.pools()[pool].servers;
        return !servers.is_unlimited() && Access::curve(servers)->maximum() > 0;
    });
}

/// The model's own servers, laid out as a plan's. Empty if a planned pool has a schedule.
Capacity own_capacity(const Model& model, const Requirements& requirements) {
    Capacity capacity = requirements.level_capacity(0);
    for (const std::size_t pool : requirements.planned) {
        const Servers& servers = model.pools()[pool].servers;
        if (!Access::curve(servers)->is_constant()) return {};
        std::fill_n(&capacity[pool * requirements.shift_count()], requirements.shift_count(),
                    servers(0));
    }
    return capacity;
}

/// Distinct choices of servers, and how each performs.
class Candidates {
public:
    explicit Candidates(const Evaluator& evaluator) : evaluator_(evaluator) {}

    /// These give the index of the choice, which may have been there already.
    std::size_t add(const Capacity& capacity) {
        return add(capacity, evaluator_.schedules(capacity));
    }
    std::size_t add(const Capacity& capacity, std::vector<Servers> servers) {
        for (std::size_t i = 0; i < all_.size(); ++i)
            if (std::equal(servers.begin(), servers.end(), all_[i].servers.begin(), same_servers))
                return i;
        all_.push_back({capacity, std::move(servers), {}});
        return all_.size() - 1;
    }

    std::size_t count() const { return all_.size(); }
    std::optional<Plan>& plan(std::size_t index) { return all_[index].plan; }

    /// Those without a plan are solved together, so that they share threads.
    void solve(const Progress& progress) {
        std::vector<Candidate*> unsolved;
        for (Candidate& each : all_)
            if (!each.plan) unsolved.push_back(&each);
        const auto solve_one = [&](std::size_t index, std::size_t, const Progress& poll) {
            Candidate& each = *unsolved[index];
            Pacer pacer(poll);
            try {
                Record record = evaluator_.draft(each.servers, pacer);
                each.plan = each.capacity.empty()
                                ? evaluator_.plan(each.servers, std::move(record))
                                : evaluator_.plan(each.capacity, std::move(record));
            } catch (const InvalidArgument&) {   // a schedule that does not fit the period
            } catch (const ConvergenceError&) {  // too few servers to reach a cycle
            }
        };
        run_parallel(unsolved.size(), worker_count({}, unsolved.size()), solve_one, progress);
    }

private:
    struct Candidate {
        Capacity capacity;
        std::vector<Servers> servers;
        std::optional<Plan> plan;
    };

    const Evaluator& evaluator_;
    std::vector<Candidate> all_;
};

}  // namespace

Tradeoff plan_tradeoff(const Model& model, const PlanRequest& request, const Plan& plan) {
    Pacer pacer(request.progress);
    const Evaluator evaluator(model, request, pacer);
    const Requirements& requirements = evaluator.requirements();
    evaluator.schedules(plan.servers);  // Refuses servers that are not laid out for this request.

    Candidates candidates(evaluator);
    for (const Capacity& size : sizes_around(plan.servers, requirements.shift_count()))
        candidates.add(size);
    const std::size_t chosen = candidates.add(plan.servers);
    candidates.plan(chosen) = plan;
    std::size_t rows = candidates.count();
    std::optional<std::size_t> present;
    if (has_own_servers(model, requirements)) {
        const Capacity own = own_capacity(model, requirements);
        std::vector<Servers> servers;
        for (const Pool& pool : model.pools()) servers.push_back(pool.servers);
        present = candidates.add(own, std::move(servers));
        if (!own.empty() || !requirements.shifts.empty()) rows = candidates.count();
    }
    const std::size_t erlang =
        candidates.add(advise_from_averages(evaluator.problem(), requirements, pacer));
    candidates.solve(request.progress);

    Tradeoff tradeoff;
    for (std::size_t i = 0; i < candidates.count(); ++i) {
        if (!candidates.plan(i)) continue;
        if (i == chosen) tradeoff.chosen = tradeoff.options.size();
        if (i == present) tradeoff.present = tradeoff.options.size();
        if (i == erlang) tradeoff.erlang = tradeoff.options.size();
        if (i < rows) ++tradeoff.rows;
        tradeoff.options.push_back(std::move(*candidates.plan(i)));
    }
    return tradeoff;
}

}  // namespace lossq
