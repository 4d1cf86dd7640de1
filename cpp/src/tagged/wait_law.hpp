#pragma once

#include <vector>

#include "support/pacer.hpp"
#include "tagged/line_log.hpp"

namespace lossq::detail {

/// What becomes of one who joins the line. `late` is the chance of not being served in time.
struct WaitOutcome {
    double abandoned = 0, late = 0, wait = 0;
};

/// Follows one who joins a line to the end of the wait, through the rest of a logged pass.
///
/// Their place is a chain. It falls when a server comes free or one ahead gives up, rises when a
/// higher priority comes, and jumps when the servers change. They start when it falls below 0.
class WaitLaw {
public:
    WaitLaw(TaggedPool& pool, const LineLog& log, std::size_t c, double accuracy, Pacer& pacer);

    /// `servers` are those at the moment, on its side of any jump.
    WaitOutcome follow(const LineLog::Moment& moment, double servers);

private:
    /// The log at any later time, also past its end.
    LineLog::Sight sight_at(std::size_t c, double time) const;
    double steady_until(double time) const;
    void set_rates(double arrival, double width, double servers);
    double try_step(double width);
    void finish_step(double width);
    void start(double chance);
    void change_servers(double by);
    void cover(std::int64_t first, std::int64_t last);

    TaggedPool& pool_;
    const LineLog& log_;
    const std::size_t class_;
    const Patience& patience_;
    const double answer_time_, accuracy_;
    Pacer& pacer_;

    // Of the wait being followed.
    double waited_ = 0, left_ = 0, allowed_ = 0;
    WaitOutcome outcome_;
    LineLog::Places places_;
    std::vector<double> up_, down_, loss_, inverse_, rates_, term_, solved_, next_;
    std::vector<double> term_totals_, term_starts_;
};

}  // namespace lossq::detail
