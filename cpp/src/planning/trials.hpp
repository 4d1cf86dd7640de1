#pragma once

#include <map>
#include <vector>

#include "planning/evaluator.hpp"

namespace lossq::detail {

/// What one capacity came to.
struct Trial {
    bool meets_target() const { return shortfall <= 0; }
    double worst_excess() const;

    Rigour rigour;
    double shortfall;
    /// The log of each loss over its target: shifts by targets.
    std::vector<double> excess;
    /// Advised, for each entry.
    std::vector<double> change;
};

/// The capacities that a search has tried, each run no more finely than its use calls for.
class Trials {
public:
    Trials(const Evaluator& evaluator, Pacer& pacer) : evaluator_(evaluator), pacer_(pacer) {}

    /// A draft at first. After `vouch`, only a draft that clearly misses is left unchecked.
    const Trial& operator[](const Capacity& capacity);
    void vouch() { vouches_ = true; }
    /// Never a draft, however clearly it misses.
    const Trial& checked(const Capacity& capacity);

    bool has(const Capacity& capacity) const { return trials_.count(capacity) > 0; }
    std::size_t count() const { return trials_.size(); }

    Plan plan(const Capacity& capacity);

private:
    Trial run(const Capacity& capacity, Rigour rigour);
    Trial unsolved(const Capacity& capacity);

    const Evaluator& evaluator_;
    Pacer& pacer_;
    std::map<Capacity, Trial> trials_;
    bool vouches_ = false;
    int runs_ = 0, unsolved_in_a_row_ = 0;
    Capacity last_met_;
    Record last_met_record_;
};

}  // namespace lossq::detail
