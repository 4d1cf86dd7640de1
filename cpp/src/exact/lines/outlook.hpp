#pragma once

#include <map>
#include <optional>
#include <vector>

#include "exact/lines/backward.hpp"

namespace lossq::detail {

/// What lies ahead of those who join one line, at any time of the span.
class Outlook {
public:
    using Values = Backward::Values;

    /// One who is not served `within` a time is late.
    Outlook(const Places& places, double within, double accuracy, Pacer& pacer);

    /// No later call asks about a time before this.
    void forget_before(double time);

    /// The mean wait from each place, without the part that never ends.
    const Values& wait(double time) { return recall(waits_, time, Backward::Adding::time); }
    /// The chance of waiting for ever, or null if nobody can.
    const Values* endless(double time);
    /// The chance of being late. Null if no wait that ends lasts so long.
    const Values* late(double time);

    /// Cuts a stretch of time into pieces in which the outlook is smooth: it does not jump, and is
    /// steady or has at most `ticks` of the fastest moves. Returns their ends.
    std::vector<double> smooth_pieces(double begin, double end, double ticks);

private:
    /// Values are found backwards and asked for forwards, so some are kept on the way.
    using Kept = std::map<double, Values>;

    const Values& recall(Kept& kept, double time, Backward::Adding adding);
    Values filled(double value, double time) const;
    Values stranded_at(double time) const;

    const Places& places_;
    const double within_, accuracy_;
    Backward backward_;
    double all_over_;  // by when every wait that began in the span has ended, if it ever will
    Kept waits_, endless_;
    Values late_{{}, 0};
    std::optional<std::size_t>
        late_stretch_;  // in which `late_` holds, if the deadline is in it too
    double probed_until_ = -1;
    bool can_outlast_ = true;  // whether a wait that begins by then can pass its deadline
};

}  // namespace lossq::detail
