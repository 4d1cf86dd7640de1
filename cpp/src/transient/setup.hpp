#pragma once

#include <lossq/solve.hpp>
#include <memory>
#include <vector>

#include "model/problem.hpp"
#include "transient/history/cohort.hpp"

namespace lossq::detail {

/// The tables that every march of one problem shares, whatever its accuracy or servers.
class Setup {
public:
    Setup(const Problem& problem, Method method, double tolerance, Pacer& pacer);

    Method method() const { return method_; }
    /// `psa` has no memory, and so no kernels or cohorts.
    bool has_memory() const { return method_ != Method::psa; }
    const StayKernel& kernel(std::size_t stream) const { return *kernels_[stream]; }
    const Cohort& cohort(std::size_t stream) const { return cohorts_[stream]; }

private:
    Method method_;
    std::vector<std::shared_ptr<const StayKernel>> kernels_;
    std::vector<Cohort> cohorts_;
};

}  // namespace lossq::detail
