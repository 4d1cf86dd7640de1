#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "simulation/event_queue.hpp"
#include "simulation/lines/discipline.hpp"
#include "simulation/routing.hpp"

namespace lossq::detail {

/// What an arrival meets.
enum class Reception { served, delayed, refused };

/// What the counting has to remember of one who waits.
struct Mark {
    static constexpr std::uint32_t no_output = ~std::uint32_t{0};

    std::uint32_t output = no_output;  ///< whose curves they count towards
    bool is_in_span = false;
    bool is_virtual = false;  ///< takes no room and no server

    bool is_followed() const { return is_in_span || output != no_output; }
};

/// Told of all that happens. This one ignores it.
class LineWatcher {
public:
    /// `is_routed` unless from outside, or refused on from there; `is_new` at their first stream.
    virtual Mark arrived(std::size_t, Reception, bool /*is_routed*/, bool /*is_new*/) { return {}; }
    virtual void stays(std::size_t, double /*from*/, double /*until*/) {}
    virtual void left_line(std::size_t, const Mark&, double /*since*/, double /*until*/,
                           bool gave_up) = 0;
    virtual void turned_away(const Mark&) {}

protected:
    ~LineWatcher() = default;
};

/// The pools and their lines in one replication, event by event. A copy goes its own way.
/// Of events at one moment, departures and changes of servers come first, then starts, then
/// those who give up, and then arrivals.
class LineState {
public:
    LineState(const Experiment& experiment, const Discipline& discipline);

    void begin(double factor, LineWatcher& watcher, Random& random, Pacer& pacer);
    /// Infinity once nothing more can happen.
    double next_time() const;
    void step(LineWatcher& watcher, Random& random);
    /// Puts one in line. `time` lies between the last event and the next.
    void join(std::size_t stream, double time, const Mark& mark, Random& random);
    /// Tells of those who are left when nothing more can happen.
    void wait_for_ever(LineWatcher& watcher) const;

    Reception reception(std::size_t stream) const;
    double now() const { return now_; }
    std::int64_t waiting(std::size_t stream) const { return streams_[stream].waiting; }
    std::int64_t all_waiting() const { return all_waiting_; }

private:
    struct Waiter {
        double since;
        std::uint64_t ticket;
        Mark mark;
        bool has_gone = false;
    };

    struct Stream {
        ArrivalSampler::Cursor cursor;
        std::deque<Waiter> line;        // those who gave up stay in it until they reach the front
        std::uint64_t first_place = 0;  // of the front, counting all who ever joined
        std::int64_t waiting = 0;
    };

    struct Pool {
        std::int64_t servers = 0, busy = 0, waiting = 0;
        double next_change = 0;
    };

    struct Deadline {
        double time;
        std::uint64_t ticket, place;
        std::size_t stream;

        bool operator>(const Deadline& other) const {
            return std::pair(time, ticket) > std::pair(other.time, other.ticket);
        }
    };

    bool fits(std::size_t stream) const;
    bool is_ahead(std::size_t stream, std::size_t other, std::uint64_t ticket) const;
    bool is_held_back(std::size_t stream, std::uint64_t ticket) const;
    bool is_spent(const Deadline& deadline) const;

    void arrive(std::size_t stream, bool is_routed, LineWatcher& watcher, Random& random);
    void stay(std::size_t stream, double until, LineWatcher& watcher);
    void depart(Random& random);
    void change_servers();
    void give_up(LineWatcher& watcher, Random& random);
    void serve_lines(LineWatcher& watcher, Random& random);
    Mark leave_line(std::size_t stream, std::uint64_t place, bool gives_up, LineWatcher& watcher);
    void count_waiting(std::size_t stream, std::int64_t change);
    void move_on(const Link* link);
    void reopen(std::size_t stream);

    const Experiment* experiment_;
    const Problem* problem_;
    const Discipline* discipline_;
    std::vector<Stream> streams_;
    std::vector<Pool> pools_;
    EventQueue external_, departures_;   // tagged with the stream
    std::vector<Deadline> deadlines_;    // a heap, whose top is never spent
    std::deque<std::size_t> transfers_;  // the streams that they arrive at now
    std::vector<std::size_t> reopened_;  // pools in whose lines someone may now start
    double now_ = 0, next_change_ = 0;
    std::uint64_t tickets_ = 0;
    std::size_t in_lines_ = 0;  // with the virtual
    std::int64_t all_waiting_ = 0;
    std::size_t idle_changes_ = 0, most_idle_changes_ = 0;
    LoopGuard guard_;
};

}  // namespace lossq::detail
