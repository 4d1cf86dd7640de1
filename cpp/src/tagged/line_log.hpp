#pragma once

#include <cstdint>
#include <vector>

#include "tagged/tagged_rates.hpp"

namespace lossq::detail {

/// What an arrival would have met at each node of one pass, which is all that its wait depends on.
class LineLog {
public:
    /// For one class at one node.
    struct Sight {
        double offered = 0, delayed = 0, queue = 0;
        double hazard = 0, capacity = 0;  ///< of its level, as in `TaggedRates`
        // While no server is free: its own number in line, those in service beyond the servers,
        // the rate at which higher priorities join, their number in line, and how fast each gives
        // up.
        double waiting = 0, excess = 0, passing = 0, higher = 0, higher_giving_up = 0;

        void add(double weight, const Sight& other);
    };
    /// The chance of joining with `first`, `first + 1`, ... to go before one is at the head.
    struct Places {
        std::int64_t first = 0;
        std::vector<double> chance;
    };
    /// A time, and the node that ends the step which it is in.
    struct Moment {
        double time;
        std::size_t node;
    };

    LineLog(const TaggedPool& pool, double accuracy);

    /// Notes the state, which stands for the end of the pass until `keep` gives it a time.
    void note(const Staffed& staffed, const TaggedRates& rates, const StateWindow::Planes& state,
              const Flow* flows);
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
    void places(std::size_t c, const Moment& moment, Places& places) const;

private:
    struct Entry {
        Sight sight;
        std::int64_t first;
        std::size_t begin, count;  // in `chances_`
    };

    NodeWeights weights_at(const Moment& moment) const;
    void note_places(std::size_t c, const Staffed& staffed, const TaggedRates& rates,
                     const StateWindow::Planes& state, double total, Places& places);

    const TaggedPool& pool_;
    double negligible_;
    std::vector<double> times_, chances_;
    std::vector<std::size_t> orders_;
    std::vector<Entry> entries_;  // nodes by classes
    std::vector<Sight> noted_sights_;
    std::vector<Places> noted_places_;
    std::vector<double> ahead_;  // by state, the share of the line that the levels so far make up
};

}  // namespace lossq::detail
