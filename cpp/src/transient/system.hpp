#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "stationary/average.hpp"
#include "transient/anderson.hpp"
#include "transient/closures/closure.hpp"
#include "transient/nodes.hpp"
#include "transient/setup.hpp"

namespace lossq::detail {

/// The equations of a whole model at one time: each stream's history (9)-(10), each station's
/// closure, and the input equations (34) that join them. The unknowns are the admission rates.
class System {
public:
    System(const Problem& problem, const Setup& setup, double accuracy, Pacer& pacer);

    /// Starts a repeating cycle from the stationary state with these arrival and admission rates.
    void start_stationary(const std::vector<Average::Steady>& steady, const Problem& averaged);

    /// Makes the cycle that has just ended the past of the next.
    void rewind();

    /// Starts the nodes afresh at `time`, just after whatever jumps there.
    void restart(double time);

    /// Tries a step, and returns its error over the accuracy asked for; infinite if it failed.
    double attempt(const StepFormula& formula);
    void accept(const StepFormula& formula);

    const Nodes& nodes() const { return nodes_; }
    const std::vector<Group>& groups() const { return groups_; }
    const Traits& traits(std::size_t stream) const { return streams_[stream].traits; }

    /// The mean arrival rate over the last step tried, exact in its external part.
    double average_offered(std::size_t stream) const { return streams_[stream].average_offered; }

    /// Roughly the nanoseconds spent so far, leaving out what grows with the servers.
    double effort() const { return effort_; }

    /// The rate against which errors in a stream's flows are judged.
    double throughput(std::size_t stream, const Signals& signals) const;

private:
    /// Within a step, a stream's presence is linear in its admission rate at the end.
    struct Stream {
        std::size_t group = 0;
        Flow* flow = nullptr;
        Traits traits;
        std::optional<Admissions> history;
        double lasting = 1, returning = 0;  // shares of stays that take time, and that loop back
        bool leaves_in_bursts = false;
        double small_count = 0, turnover = 0;  // below the count, errors are absolute
        // In a repeating cycle, those whose stays span whole periods.
        double resident = 0, resident_gap = 0, resident_gain = 1, admitted_in_cycle = 0;
        double external = 0, average_offered = 0;
        Presence fixed{}, per_admission{};
        Signals predicted{};
    };

    double settled_throughput(std::size_t stream, const Signals& signals) const;
    void look_back(std::size_t stream, double time, double nudge);
    void add_newest_cell(std::size_t stream, const StepFormula& formula);
    Parabola newest_cell(std::size_t stream, const StepFormula& formula, double last) const;
    void follow(std::size_t stream, double admissions);
    void offer(std::size_t stream);
    double admit(std::size_t stream);
    bool sweep(bool stepping);
    bool settle(bool stepping);
    double step_error(std::size_t stream, const StepFormula& formula);

    const Problem& problem_;
    const Setup& setup_;
    const double accuracy_;
    Pacer& pacer_;
    std::vector<Stream> streams_;
    std::vector<Group> groups_;
    std::vector<std::vector<std::int64_t>> servers_;  // per group
    Nodes nodes_;
    std::vector<std::vector<Flow>> flows_;  // per group
    std::vector<double> guess_, image_, scale_;
    Anderson anderson_;
    double effort_ = 0;
};

}  // namespace lossq::detail
