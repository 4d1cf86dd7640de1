#pragma once

#include <lossq/solve.hpp>
#include <memory>
#include <vector>

#include "model/problem.hpp"
#include "transient/closures/groups.hpp"
#include "transient/history/cohort.hpp"

namespace lossq::detail {

/// The tables that every march of one problem shares, whatever its accuracy or servers.
class Setup {
public:
    Setup(const Problem& problem, Method method, double tolerance, Pacer& pacer);

    void check_applies(const Problem& problem) const { check_method_applies(method_, problem); }
    std::vector<Group> groups(const Problem& problem, double accuracy) const {
        return make_groups(method_, problem, accuracy);
    }

    /// Without memory there are no kernels or cohorts.
    bool has_memory() const { return traits_.has_memory; }
    bool admits_all() const { return traits_.admits_all; }
    const StayKernel& kernel(std::size_t stream) const { return *kernels_[stream]; }
    const Cohort& cohort(std::size_t stream) const { return cohorts_[stream]; }

private:
    Method method_;
    Traits traits_;
    std::vector<std::shared_ptr<const StayKernel>> kernels_;
    std::vector<Cohort> cohorts_;
};

}  // namespace lossq::detail
