#pragma once

#include <optional>
#include <vector>

#include "stationary/average.hpp"
#include "transient/anderson.hpp"
#include "transient/budget.hpp"
#include "transient/history/history.hpp"
#include "transient/nodes.hpp"
#include "transient/setup.hpp"
#include "transient/stream_scale.hpp"

namespace lossq::detail {

/// The equations of a whole model at one time: each stream's history (9)-(10), each group's
/// closure, and the input equations (34) that join them. The unknowns are the admission rates.
class Equations {
public:
    /// The run begins at `start`, which only in a repeating cycle is other than 0.
    Equations(const Problem& problem, const Setup& setup, double accuracy, Pacer& pacer,
              double start = 0);

    /// Starts a repeating cycle from the stationary state at the average rates. A fixed population
    /// keeps its own start.
    void start_stationary(const Average& average, double start);

    /// Makes the cycle that has just ended the past of the next. Returns how far blocking may
    /// still move because the number who span whole periods has not settled.
    double rewind(bool was_whole);

    /// Starts the nodes afresh at `time`, just after whatever jumps there.
    void restart(double time);

    /// Tries a step, and returns its error over the accuracy asked for; infinite if it failed.
    double attempt(const StepFormula& formula);
    void accept(const StepFormula& formula);

    const Nodes& nodes() const { return nodes_; }
    const std::vector<Group>& groups() const { return groups_; }
    const Traits& traits(std::size_t stream) const { return streams_[stream].traits; }
    const StreamScale& scale(std::size_t stream) const { return streams_[stream].scale; }
    /// The stay of those admitted now. Only with memory.
    const StayKernel& stay(std::size_t stream) const { return streams_[stream].history->stay(); }

    double mean_stay(std::size_t stream) const { return streams_[stream].flow->mean_stay; }

    /// The mean external rate over the last step tried.
    double mean_external(std::size_t stream) const { return streams_[stream].mean_external; }

    /// The external rate at a time within the last step.
    double external(std::size_t stream, double time) const {
        return streams_[stream].is_level ? streams_[stream].external
                                         : problem_.streams[stream].arrivals->at(time);
    }

    const Effort& effort() const { return effort_; }

private:
    struct Stream {
        std::size_t group = 0;
        Flow* flow = nullptr;
        Traits traits;
        StreamScale scale;
        std::optional<History> history;
        double lasting = 1, returning = 0;  // shares of stays that take time, and that loop back
        bool is_level = false;              // whether the external rate changes only by jumps
        double external = 0, mean_external = 0;
        Response response;
        Signals predicted{};
    };

    double nudge_at(double time) const;
    void spend(double plain, double on_states = 0);
    void follow(std::size_t stream, double admissions);
    void offer(std::size_t stream);
    double admit(std::size_t stream);
    bool sweep(bool stepping);
    double feedback(std::size_t stream) const;
    double unsettled_error() const;
    bool settle_from_guess(bool stepping);
    bool settle(bool stepping);
    double sensitivity() const;
    double attainable_accuracy() const;

    const Problem& problem_;
    const Setup& setup_;
    const double accuracy_;
    Pacer& pacer_;
    std::vector<Stream> streams_;
    std::vector<Group> groups_;
    std::vector<std::vector<std::int64_t>> servers_;  // per group
    std::vector<std::vector<Flow>> flows_;            // per group
    Nodes nodes_;
    std::vector<double> guess_, image_, scale_;
    Anderson anderson_;
    Effort effort_;
};

}  // namespace lossq::detail
