#pragma once

#include <vector>

#include "tagged/tagged_rates.hpp"
#include "tagged/waits/place_chain.hpp"

namespace lossq::detail {

/// The tagged chain at one node.
struct TaggedState {
    const Staffed& staffed;
    const TaggedRates& rates;
    StateWindow::Planes planes;
    const std::vector<StateWindow::Planes>& priorities;  ///< each `PriorityLine`
    const std::vector<double>& exits;
};

/// What one class meets in a pool at one moment, besides its place.
struct Sight {
    double offered = 0, delayed = 0, queue = 0;
    double hazard = 0;                                ///< of each in service
    double capacity = 0, level_hazard = 0, wait = 0;  ///< of its level, as in `TaggedRates`
    double echo = 0, fading = 0, drift = 0;           ///< as in `Rhythm`
    // While its level waits: those in service beyond the servers, the rate at which higher
    // priorities join, their number in line, and how fast each of them gives up.
    double excess = 0, passing = 0, higher = 0, higher_giving_up = 0;

    void add(double weight, const Sight& other);
};

/// What an arrival of each class would meet, which is all that its wait depends on.
class LineView {
public:
    LineView(const TaggedPool& pool, double accuracy);

    void look(const TaggedState& state, const Flow* flows);

    std::vector<Sight> sights;
    std::vector<Places> places;  ///< the chance of joining at each

private:
    Sight level_sight(const TaggedState& state, std::size_t level);
    void find_endings(const std::vector<double>& exits, double z);
    void sum_endings(const StateWindow::Planes& planes);
    Place place_of(std::size_t i) const;
    void find_last_places(const TaggedState& state, std::size_t c);
    void find_priority_places(const TaggedState& state, std::size_t c);

    const TaggedPool& pool_;
    double negligible_;
    double haste_scale_ = 0, mean_ending_ = 0;
    std::vector<double> endings_;                     // by phase
    std::vector<double> weights_, ending_, serving_;  // by state
};

}  // namespace lossq::detail
