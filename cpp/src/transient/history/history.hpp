#pragma once

#include <optional>
#include <vector>

#include "transient/history/atom_history.hpp"
#include "transient/history/smooth_history.hpp"
#include "transient/node_values.hpp"
#include "transient/setup.hpp"

namespace lossq::detail {

/// At the end of a step, a stream's presence is linear in its admission rate there.
struct Response {
    Presence fixed, per_admission;
};

/// Equations (9) and (10) for one stream: all who are present, and the rate at which they leave.
class History {
public:
    /// `time_scale` is how long a customer weighs on the run. The past begins at `start`.
    History(const StreamStays& stays, double time_scale, double start, double accuracy);

    /// Fills the past until `time` with admissions at `rate`, for a cycle of `period`.
    void start_stationary(double time, double rate, double period);

    /// The presence just after whatever jumps at `time`. Errors are judged against `throughput`.
    Presence restart(double time, double nudge, double throughput);

    /// `known` is the step's cell of admissions if their rate ends at zero.
    Response respond(const StepFormula& formula, const Parabola& known, double nudge,
                     double throughput);

    /// Records the step last responded to, whose admission rate ended at `last`.
    void accept(const StepFormula& formula, const Parabola& cell, double last, double throughput);

    /// Makes the cycle that has just ended the past of the next. If it was run whole, returns how
    /// far the number who span whole periods was from what its admissions imply.
    double rewind(double period, bool was_whole);

    /// The stay of those admitted now.
    const StayKernel& stay() const { return *parts_[current_].kernel; }

    /// Whether the departure rate comes from counting over the step, and so is only as smooth.
    bool counts_departures() const { return has_light_ && !stays_.may_circle; }
    /// How far the true rate at the end of the step is from that one, if admissions end at `last`.
    double roughness(double last) const { return trial_roughness_.at(last); }
    /// Whether a short burst of admissions can come out as a short burst of departures.
    bool keeps_bursts() const { return keeps_bursts_; }
    /// The rounding error to expect in the departure rate.
    double noise() const;
    /// Roughly the nanoseconds that a response takes.
    double cost() const;

private:
    /// Those admitted while one law of stays held.
    struct Part {
        const StayKernel* kernel;
        std::optional<SmoothHistory> smooth;
        std::optional<AtomHistory> heavy, light;

        void append(double end, const Parabola& cell, double throughput);
        double end() const { return smooth ? smooth->end() : heavy ? heavy->end() : light->end(); }
        template <class Visit>
        void each_atoms(Visit visit) {
            if (heavy) visit(*heavy);
            if (light) visit(*light);
        }
    };

    /// A count that is linear in the admission rate at the end of the step.
    struct Count {
        double fixed = 0, per_admission = 0;

        double at(double admissions) const { return fixed + per_admission * admissions; }
    };

    Presence of_rest(double time, double nudge);
    Presence of_light(double time, double nudge);
    Response respond_light(const StepFormula& formula, const Parabola& known, double nudge,
                           double throughput);

    const StreamStays& stays_;
    const double accuracy_;
    std::vector<Part> parts_;
    std::size_t current_ = 0;
    double rewound_ = 0;  // the length of the cycles run, which the first customers have spent
    bool has_light_ = false, keeps_bursts_ = false;

    // Those whose stays are light atoms: present at each node, and admitted since it (so never
    // positive).
    NodeValues light_present_, light_admitted_;
    Count trial_present_, trial_admitted_, trial_roughness_;

    // In a repeating cycle, those whose stays span whole periods.
    double residents_ = 0, implied_residents_ = 0, resident_gap_ = 0, resident_gain_ = 1;
};

}  // namespace lossq::detail
