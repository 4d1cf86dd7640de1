#pragma once

#include <cstdint>
#include <vector>

#include "tagged/waits/line_view.hpp"

namespace lossq::detail {

/// What an arrival would have met at each node of one pass.
class LineLog {
public:
    /// A time, and the node that ends the step which it is in.
    struct Moment {
        double time;
        std::size_t node;
    };

    LineLog(const TaggedPool& pool, double accuracy) : view_(pool, accuracy) {}

    /// Notes the state, which stands for the end of the pass until `keep` gives it a time.
    void note(const TaggedState& state, const Flow* flows) { view_.look(state, flows); }
    /// Its step's polynomial has this `order`, which is 0 after a jump. An earlier time begins a
    /// pass.
    void keep(double time, std::size_t order);
    /// Makes what was last noted the node after any jump at the end.
    void close();

    std::size_t size() const { return times_.size(); }
    double time(std::size_t node) const { return times_[node]; }
    bool follows_jump(std::size_t node) const { return orders_[node] == 0; }
    /// Just after any jump at `time`.
    Moment find(double time) const;

    Sight sight(std::size_t c, const Moment& moment) const;
    /// The chance of joining at each place.
    void places(std::size_t c, const Moment& moment, Places& places) const;

private:
    struct Entry {
        Sight sight;
        std::int64_t first;
        std::size_t begin, count;  // in `places_`
    };

    NodeWeights weights_at(const Moment& moment) const;

    LineView view_;
    std::vector<double> times_;
    std::vector<Place> places_;
    std::vector<std::size_t> orders_;
    std::vector<Entry> entries_;  // nodes by classes
};

}  // namespace lossq::detail
