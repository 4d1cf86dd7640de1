#pragma once

#include <lossq/plan.hpp>
#include <vector>

#include "parts/solver.hpp"
#include "planning/losses.hpp"
#include "planning/requirements.hpp"

namespace lossq::detail {

/// Runs a request's model with any servers, from any number of threads.
class Evaluator {
public:
    Evaluator(const Model& model, const PlanRequest& request, Pacer& pacer);

    const Requirements& requirements() const { return requirements_; }
    /// With no servers in the planned pools.
    const Problem& problem() const { return problem_; }

    std::vector<Servers> schedules(const Capacity& capacity) const {
        return requirements_.schedules(model_, capacity);
    }
    Record run(const std::vector<Servers>& servers, Pacer& pacer,
               Rigour rigour = Rigour::checked) const;
    /// Whether `chain` cannot take the model, so that every run is the same simulation.
    bool simulates() const { return simulates_; }
    /// A draft, unless it is a close call.
    Record draft(const std::vector<Servers>& servers, Pacer& pacer) const;
    Losses losses(const std::vector<Servers>& servers, const Record& record) const {
        return {problem_, requirements_, servers, record};
    }

    /// `record` is a run with `servers`.
    Plan plan(const std::vector<Servers>& servers, Record record) const;
    Plan plan(const Capacity& capacity, Record record) const;

private:
    /// The peak of `turned_away` is no stream's own, and is read from a trace.
    bool has_peak_target() const {
        return requirements_.turned_away && requirements_.measure == Measure::peak;
    }

    double draft_step() const;

    Requirements requirements_;
    const Model given_;  // with the answer times of the request
    Model model_;        // with its rate functions sampled
    Problem problem_;
    Solver solver_;
    bool simulates_;
};

}  // namespace lossq::detail
