#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "closures/state_window.hpp"
#include "tagged/tagged_pool.hpp"
#include "transient/closure.hpp"

namespace lossq::detail {

/// The servers of a pool, and the most that can still be busy since they last dropped.
struct Staffed {
    std::int64_t servers = 0, most_busy = 0;
    bool is_overfull = false;
};

/// The rates of the tagged chain that one estimate of its state implies. Arrays are over the
/// window.
struct TaggedRates {
    struct Class {
        double births = 0;
        /// In the states with no server free: the chance of room, the share of the line, the rate
        /// at which each of them gives up, and the chance for each of being the next to start.
        std::vector<double> open, share, giving_up, picked;
    };
    struct Level {
        // Set by the caller.
        /// The rate of starts under which a steady line would have the ages of this one.
        double capacity = 0;
        /// For this level and those above, the chance that any wait over their mean number.
        double heads_per_waiting = 1;

        double hazard = 0;  ///< of each in service, while any of this level wait
        /// By state: the chance that any of this level or above wait, and its own number given that
        /// it has any.
        std::vector<double> any = {}, length = {};
    };
    /// The capacity that a level's is tending to, and about the mean wait of those who join it.
    struct Pace {
        double capacity, wait;
    };

    /// Reads the means given each state: hazards and shares of the line. `exits` has the rate
    /// of each phase.
    void read(const TaggedPool& pool, const Staffed& staffed, const StateWindow::Planes& state,
              const std::vector<double>& exits);
    /// Works out the rest from those, and from what the caller has set of the levels.
    void derive(TaggedPool& pool, const Staffed& staffed, const StateWindow::Planes& state,
                const Flow* flows);

    /// Visits what `derive` starts from, with the size that an error in each counts against.
    template <class Visit>
    void each_unknown(const TaggedPool& pool, const double* chance, Visit visit) {
        double waiting = 0;
        for (std::size_t i = 0; i < size; ++i) {
            const double weight = std::sqrt(std::abs(chance[i])) + 1e-30;
            visit(hazard[i], pool.usual_hazard / weight);
            if (i < full) continue;
            waiting += std::abs(chance[i]);
            for (std::size_t w = 0; pool.has_mixed_line() && w < pool.waiting.size(); ++w)
                visit(classes[pool.waiting[w]].share[i], 1 / weight);
        }
        const double weight = std::sqrt(waiting) + 1e-30;
        for (Level& level : levels)
            visit(level.capacity, (busy.back() + 1) * pool.usual_hazard / weight),
                visit(level.heads_per_waiting, 1 / weight);
    }

    Pace pace(const TaggedPool& pool, std::size_t level, double servers,
              const double* chance) const;

    /// The rate at which class `c` starts from the line, in state `i`.
    double starting(std::size_t c, std::size_t i) const {
        return starts[i] * classes[c].picked[i] * classes[c].share[i] * std::max(line[i], 1.0);
    }

    std::size_t size = 0;
    std::size_t full = 0;  ///< the first state with no server free
    double mean_hazard = 0;
    std::vector<double> up, down;
    std::vector<double> busy, line;  ///< mean numbers
    std::vector<double> hazard;      ///< of each in service
    /// With priorities: the share of those in service who go before nobody, and their hazard.
    std::vector<double> lowest_share, lowest_hazard;
    std::vector<double> starts;     ///< the rate of starts from the line
    std::vector<double> giving_up;  ///< the rate for each in line
    std::vector<Class> classes;
    std::vector<Level> levels;

private:
    void find_hazards(const TaggedPool& pool, const StateWindow::Planes& state,
                      const std::vector<double>& exits);
    void find_lowest(const TaggedPool& pool, const StateWindow::Planes& state,
                     const std::vector<double>& exits);
    void find_line(const TaggedPool& pool, const Staffed& staffed,
                   const StateWindow::Planes& state);
    void find_shares(const TaggedPool& pool, const StateWindow::Planes& state);
    void find_heads(const TaggedPool::Level& members, std::size_t level, const double* chance);
    void find_level(TaggedPool& pool, std::size_t level, double servers, const double* chance);
    void favour_the_patient(const TaggedPool::Level& members, const Level& level);

    std::vector<double> above_, own_, scratch_;
    std::vector<Patience::Rate> table_;
};

}  // namespace lossq::detail
