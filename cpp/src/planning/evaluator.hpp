#pragma once

#include <lossq/plan.hpp>
#include <memory>
#include <vector>

#include "transient/run.hpp"

namespace lossq::detail {

/// Servers for each station and shift, laid out as in `Plan`. Each entry is a cell.
using Capacity = std::vector<std::int64_t>;

/// Checks a request, and runs its model under any capacity.
class Evaluator {
public:
    Evaluator(const Model& model, const PlanRequest& request);

    const Problem& problem() const { return problem_; }
    Pacer& pacer() { return pacer_; }
    std::size_t shift_count() const { return std::max<std::size_t>(1, request_.shifts.size()); }
    std::size_t cell_count() const { return shift_count() * problem_.pools.size(); }
    double target(std::size_t stream) const {
        return request_.target[stream % request_.target.size()];
    }

    Record run(const Capacity& capacity);

    /// What the request's measure makes of one stream in one shift.
    double loss(const Record& record, std::size_t shift, std::size_t stream) const;
    bool meets_target(const Record& record) const;

    Plan plan(const Capacity& capacity, Record record) const;

private:
    std::vector<Servers> schedules(const Capacity& capacity) const;

    const Model& model_;
    const PlanRequest& request_;
    Pacer pacer_;
    double tolerance_;
    std::shared_ptr<const Curve> shift_index_;
    Problem problem_;
    Setup setup_;
};

}  // namespace lossq::detail
