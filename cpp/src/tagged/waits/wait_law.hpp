#pragma once

#include <vector>

#include "support/pacer.hpp"
#include "tagged/waits/line_log.hpp"

namespace lossq::detail {

/// What becomes of one who joins the line. `late` is the chance of not being served in time.
struct WaitOutcome {
    double abandoned = 0, late = 0, wait = 0;
};

/// Follows one who joins a line to the end of the wait, through the rest of a logged pass.
/// Their place in line jumps when the servers change, and is a `PlaceChain` in between.
class WaitLaw {
public:
    WaitLaw(TaggedPool& pool, const LineLog& log, std::size_t c, double accuracy, Pacer& pacer);

    /// `servers` are those at the moment, on its side of any jump.
    WaitOutcome follow(const LineLog::Moment& moment, double servers);

private:
    /// The log at any later time, also past its end.
    Sight sight_at(double time) const;
    Sight mean_sight(double time, double width) const;
    double steady_until(double time) const;
    void begin(const LineLog::Moment& moment);
    double try_step(double width, double servers);
    void finish_step(double width);
    void start(double chance, double survival);
    void change_servers(double by);

    TaggedPool& pool_;
    const LineLog& log_;
    const std::size_t class_;
    const TaggedPool::Level& equals_;
    const Patience& patience_;
    const double answer_time_, accuracy_;
    Pacer& pacer_;
    PlaceChain chain_;
    std::vector<Patience::Rate> rates_;

    // Of the wait being followed. `left_` is the chance of not yet having reached a server.
    double passed_until_ = 0;
    double arrival_ = 0, capacity_ = 0, level_hazard_ = 0, waited_ = 0, left_ = 0, allowed_ = 0,
           fastest_fall_ = 0;
    std::vector<double> mix_;  // of `equals_` in line
    Rhythm rhythm_;
    Places places_;
    WaitOutcome outcome_;
};

}  // namespace lossq::detail
