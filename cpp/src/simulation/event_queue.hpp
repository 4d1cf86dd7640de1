#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>

#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {

/// Events in a tournament tree, the earliest on top. Replacing the top replays one path that is
/// known beforehand, with no branch on the data, which a binary heap cannot offer.
class EventQueue {
public:
    struct Event {
        double time;
        std::int64_t tag;
    };

    EventQueue() { clear(); }

    /// Also forgets the capacity: it settles ties, which must not depend on earlier replications.
    void clear() {
        events_.assign(1, {infinity, 0});
        rebuild(0);
    }

    /// At time infinity when the queue is empty.
    const Event& top() const { return top_; }

    void push(Event event) {
        if (free_.empty()) grow();
        place(free_.back(), event);
        free_.pop_back();
    }

    void pop() {
        free_.push_back(tree_[1].slot);
        replace_top({infinity, 0});
    }

    void replace_top(Event event) { place(tree_[1].slot, event); }

private:
    struct Node {
        std::uint64_t key, slot;
    };

    /// Times are not negative, so their bits sort as they do.
    static std::uint64_t key_of(double time) {
        std::uint64_t key;
        std::memcpy(&key, &time, sizeof key);
        return key;
    }

    static Node earlier(Node a, Node b) {
        const std::uint64_t take_b = 0 - static_cast<std::uint64_t>(b.key < a.key);
        return {std::min(a.key, b.key), a.slot ^ ((a.slot ^ b.slot) & take_b)};
    }

    void place(std::uint64_t slot, Event event) {
        events_[slot] = event;
        Node winner{key_of(event.time), slot};
        Node* const tree = tree_.data();
        std::size_t node = events_.size() + slot;
        for (tree[node] = winner; node > 1; tree[node /= 2] = winner)
            winner = earlier(winner, tree[node ^ 1]);
        top_ = events_[winner.slot];
    }

    void grow() {
        const std::size_t used = events_.size();
        if (static_cast<double>(used) > limits::simulated_present)
            check_limit(static_cast<double>(used), limits::simulated_present,
                        "customers present at once", "use solve");
        events_.resize(2 * used, {infinity, 0});
        rebuild(used);
    }

    void rebuild(std::size_t used) {
        const std::size_t slots = events_.size();
        tree_.resize(2 * slots);
        free_.clear();
        for (std::size_t slot = slots; slot-- > 0;) {
            tree_[slots + slot] = {key_of(events_[slot].time), slot};
            if (slot >= used) free_.push_back(slot);
        }
        for (std::size_t node = slots; node-- > 1;)
            tree_[node] = earlier(tree_[2 * node], tree_[2 * node + 1]);
        top_ = events_[tree_[1].slot];
    }

    std::vector<Event> events_;
    std::vector<Node> tree_;
    std::vector<std::uint64_t> free_;
    Event top_{};
};

}  // namespace lossq::detail
