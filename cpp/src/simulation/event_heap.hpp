#pragma once

#include <cstdint>
#include <vector>

#include "support/numbers.hpp"

namespace lossq::detail {

/// A heap of times, the earliest on top. Unlike the standard one, it can swap its top for a new
/// event in one pass, and it descends without branching on the data.
class EventHeap {
public:
    struct Event {
        double time;
        std::int64_t tag;
    };

    EventHeap() { clear(); }

    void clear() { events_.assign(2, {infinity, 0}); }

    /// At time infinity when the heap is empty.
    const Event& top() const { return events_[1]; }

    void push(Event event) {
        events_.push_back({infinity, 0});
        rise(events_.size() - 2, event);
    }

    void pop() {
        events_.pop_back();
        const Event last = events_.back();
        events_.back() = {infinity, 0};
        if (events_.size() > 2) replace_top(last);
    }

    void replace_top(Event event) {
        // New events are mostly late, so the hole goes to the bottom and the event rises from
        // there.
        std::size_t hole = 1;
        for (const std::size_t end = events_.size() - 1; 2 * hole < end;) {
            const std::size_t child =
                2 * hole + (events_[2 * hole + 1].time < events_[2 * hole].time);
            events_[hole] = events_[child];
            hole = child;
        }
        rise(hole, event);
    }

private:
    void rise(std::size_t hole, Event event) {
        for (; hole > 1 && event.time < events_[hole / 2].time; hole /= 2)
            events_[hole] = events_[hole / 2];
        events_[hole] = event;
    }

    std::vector<Event> events_;  // from index 1, and then one that never happens
};

}  // namespace lossq::detail
