#pragma once

#include <algorithm>
#include <list>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "model/parts.hpp"

namespace lossq::detail {

/// All that differs between the runs of one part: its servers, and the number of its outputs.
class Staffing {
public:
    Staffing(const Problem& whole, const Part& part) : outputs_(whole.times.size()) {
        for (const std::size_t pool : part.pools)
            pools_.push_back({whole.pools[pool].servers, whole.pools[pool].is_unlimited()});
    }

    bool operator==(const Staffing& other) const {
        return outputs_ == other.outputs_ && pools_ == other.pools_;
    }

private:
    struct Schedule {
        std::shared_ptr<const Curve> servers;
        bool is_unlimited;

        bool operator==(const Schedule& other) const {
            return is_unlimited == other.is_unlimited && servers->has_steps_of(*other.servers);
        }
    };

    std::size_t outputs_;
    std::vector<Schedule> pools_;
};

/// What the staffings that were last used have left. Any number of threads may share it.
template <class Value>
class Recent {
public:
    /// Null if there is none.
    std::shared_ptr<const Value> find(const Staffing& staffing) {
        const std::lock_guard lock(mutex_);
        const auto found = std::find_if(kept_.begin(), kept_.end(),
                                        [&](const auto& each) { return each.first == staffing; });
        if (found == kept_.end()) return nullptr;
        kept_.splice(kept_.begin(), kept_, found);
        return found->second;
    }

    void keep(const Staffing& staffing, std::shared_ptr<const Value> value, std::size_t most) {
        const std::lock_guard lock(mutex_);
        kept_.emplace_front(staffing, std::move(value));
        if (kept_.size() > most) kept_.pop_back();
    }

private:
    std::mutex mutex_;
    std::list<std::pair<Staffing, std::shared_ptr<const Value>>> kept_;
};

}  // namespace lossq::detail
