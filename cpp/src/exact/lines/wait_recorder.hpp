#pragma once

#include <initializer_list>
#include <map>
#include <utility>

#include "exact/integrator.hpp"
#include "exact/lines/outlook.hpp"
#include "model/record.hpp"

namespace lossq::detail {

/// Follows those who join a line to the end of their waits.
class WaitRecorder {
public:
    WaitRecorder(const Problem& problem, const Lines& lines, double tolerance, Pacer& pacer);

    /// Adds `abandoned`, `late` and `waited` to the tally of each stream that can wait.
    void add_step(const Integrator::Step& step, Tally* tallies);
    /// Sets `abandoning`, `wait` and `served_within` in a cell that has `blocking` and `delayed`.
    /// `joining` is in shares of the arrivals.
    void add_output(double time, std::size_t stream, const Integrator::Joining& joining,
                    Result& result, std::size_t cell);

private:
    struct Fate {
        double waited = 0, late = 0, endless = 0, abandoned = 0;
    };
    using Weighted = std::pair<double, const Integrator::Joining*>;

    void add_fates(double time, std::size_t stream, std::initializer_list<Weighted> joinings,
                   Fate& fate);
    double wait_of(const Fate& fate, double arrivals) const;

    const Problem& problem_;
    const double accuracy_, ticks_per_piece_;
    std::map<std::size_t, Outlook> outlooks_;  // by stream
};

}  // namespace lossq::detail
