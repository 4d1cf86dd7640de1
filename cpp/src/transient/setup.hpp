#pragma once

#include <map>
#include <memory>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "model/parts.hpp"
#include "support/numbers.hpp"
#include "transient/closure.hpp"
#include "transient/history/cohort.hpp"

namespace lossq::detail {

/// How one stream's customers leave.
struct StreamStays {
    /// One for each law that holds at some time of admission.
    std::vector<std::shared_ptr<const StayKernel>> kernels;
    std::shared_ptr<const Curve> part_index;  ///< null if there is only one
    Cohort cohort;
    std::optional<std::int64_t> fixed_population;
    std::int64_t initially_waiting = 0;
    bool may_circle = false;  ///< whether most of them may come round to it again

    std::size_t part_at(double time) const {
        return part_index ? static_cast<std::size_t>(part_index->at(time)) : 0;
    }
    double next_change(double time) const {
        return part_index ? part_index->next_jump(time) : infinity;
    }
};

/// The table of each law, built once for all the parts that use it.
class StayKernels {
public:
    StayKernels(const Problem& problem, const std::vector<Part>& parts, double tolerance);

    /// `recirculates` if each departure may at once start another stay, as from a line.
    std::shared_ptr<const StayKernel> of(const StayLaw& law, double period, bool recirculates);

private:
    double tolerance_;
    std::map<const StayLaw*, double> highest_rates_;
    std::map<std::tuple<const StayLaw*, double, bool>, std::shared_ptr<const StayKernel>> built_;
};

/// The tables that every march of one problem shares, whatever its accuracy, servers or level.
class Setup {
public:
    Setup(const Problem& problem, ClosureFactory closures, StayKernels& kernels, double tolerance,
          Pacer& pacer);

    /// Other servers can change who stays for ever, if they make a pool unlimited or limit it,
    /// and who starts in line.
    bool fits(const Problem& problem) const;

    std::vector<Group> groups(const Problem& problem, double accuracy) const {
        return closures_.make_groups(problem, accuracy);
    }

    bool has_memory() const { return closures_.traits.has_memory; }
    bool admits_all() const { return closures_.traits.admits_all; }

    /// Whether the closure, or stays that end together, can turn a small error into a larger one.
    bool is_abrupt() const { return closures_.traits.is_abrupt || has_echoes_; }

    /// Only with memory.
    const StreamStays& stays(std::size_t stream) const { return stays_[stream]; }

private:
    ClosureFactory closures_;
    bool has_echoes_ = false;
    std::vector<StreamStays> stays_;
};

}  // namespace lossq::detail
