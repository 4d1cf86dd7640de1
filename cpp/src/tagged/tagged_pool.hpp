#pragma once

#include <cstdint>
#include <vector>

#include "model/problem.hpp"
#include "tagged/coxian.hpp"
#include "tagged/patience.hpp"
#include "tagged/waits/place_chain.hpp"

namespace lossq::detail {

/// One pool as the tagged closure sees it, and where each part of its state lies.
///
/// The state has planes over the number n in the pool, in service and in line. The first is the
/// chance of n. Each other is a mean count, times that chance: of a stream in one phase of
/// service, of a stream in line, or of those in service beyond the servers.
struct TaggedPool {
    struct Class {
        std::size_t stream;  ///< in the problem
        const Coxian& stay;
        std::size_t first_phase;  ///< among all the phases, whose planes follow the first
        double room;
        Patience patience;
        double portion;  ///< its share of the arrivals

        std::size_t level = 0;
    };
    /// The classes that wait with one priority.
    using Level = std::vector<std::size_t>;

    TaggedPool(const Problem& problem, std::size_t pool, CoxianFits& fits, double accuracy);

    bool has_line() const { return !waiting.empty(); }
    /// With one exponential stay, its phase says nothing, and is not kept up.
    bool has_phases() const { return phases > 1; }
    /// With one class in line, its count follows from the others.
    bool has_mixed_line() const { return waiting.size() > 1; }

    bool goes_first(const Class& own) const {
        return own.room > 0 && own.level + 1 < levels.size();
    }

    /// The transform of the survival function of the next stay to start.
    double transform(double z) const;
    /// That which is true to the stays over waits of about `1 / z`.
    Rhythm rhythm(double z) const;

    static std::size_t phase_plane(std::size_t phase) { return 1 + phase; }
    std::size_t line_plane(std::size_t c) const { return 1 + phases + c; }
    std::size_t excess_plane() const {
        return 1 + phases + (has_mixed_line() ? classes.size() : 0);
    }
    std::size_t planes() const { return excess_plane() + may_overfill; }

    const Problem& problem;
    const Curve& servers;
    std::vector<Class> classes;
    std::vector<std::size_t> waiting;  ///< the classes that can
    std::vector<Level> levels;         ///< the highest first
    std::size_t phases = 0;
    double largest_room = 0;
    double usual_hazard = 0;  ///< one over the mean stay of all
    double scv = 0;           ///< of the stay of all
    /// Whether giving up depends on the ages in line, so that the capacity of a level matters.
    bool has_ageing_patience = false;
    bool may_overfill = false;  ///< with a line beside it
};

/// Of `count` in line, a mean of `ahead` have a higher priority than the rest. Their number is
/// taken as beta-binomial with a first shape of 1, which is geometric in a long line. This is about
/// the share of them among the first `served`, and exactly so for one.
inline double share_served(double ahead, double count, double served) {
    return count * served / (count * served + (count - served) * ahead);
}

}  // namespace lossq::detail
