#include "simulation/lines/line_state.hpp"

#include <algorithm>
#include <functional>

namespace lossq::detail {
namespace {

/// With demand over and every server free, repeating schedules that have let nobody start in this
/// many rounds never will. More would find rarer overlaps of their shifts.
constexpr std::size_t idle_rounds = 32;
/// The deadlines of those already served are cleared once they outnumber the rest by this many.
constexpr std::size_t spare_deadlines = 32;

}  // namespace

LineState::LineState(const Experiment& experiment, const Discipline& discipline)
    : experiment_(&experiment),
      problem_(&experiment.problem),
      discipline_(&discipline),
      streams_(problem_->streams.size()),
      pools_(problem_->pools.size()) {
    double longest = 0, changes = 0;
    for (const Problem::Pool& pool : problem_->pools)
        longest = std::max(longest, pool.servers->period());
    for (const Problem::Pool& pool : problem_->pools)
        changes += pool.servers->jump_count(pool.servers->period() > 0 ? longest : infinity);
    most_idle_changes_ = idle_rounds * static_cast<std::size_t>(std::min(changes, limits::jumps));
}

void LineState::begin(double factor, LineWatcher& watcher, Random& random, Pacer& pacer) {
    external_.clear(), departures_.clear(), deadlines_.clear(), transfers_.clear();
    now_ = 0, tickets_ = 0, in_lines_ = idle_changes_ = 0, all_waiting_ = 0, guard_ = {};
    for (Pool& pool : pools_) pool = {};
    change_servers();
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        Stream& stream = streams_[k];
        stream.line.clear(), stream.first_place = 0, stream.waiting = 0;
        stream.cursor = {}, stream.cursor.spacing = 1 / factor;
        const double first = experiment_->arrivals[k].next(stream.cursor, random);
        if (first < infinity) external_.push({first, static_cast<std::int64_t>(k)});
        const auto count = static_cast<std::size_t>(problem_->streams[k].initial.count);
        for (std::size_t customer = 0; customer < count; ++customer) {
            stay(k, experiment_->stays[k].remaining(customer, random), watcher);
            pacer.pulse(100);
        }
    }
    for (const std::size_t k : discipline_->by_priority)
        for (std::int64_t i = 0; i < problem_->streams[k].initially_waiting; ++i) {
            join(k, 0, {}, random);
            pacer.pulse(100);
        }
    serve_lines(watcher, random);
}

double LineState::next_time() const {
    if (!transfers_.empty()) return now_;
    return std::min(std::min(external_.top().time, departures_.top().time),
                    deadlines_.empty() ? next_change_ : std::min(next_change_, deadlines_[0].time));
}

void LineState::step(LineWatcher& watcher, Random& random) {
    // Sums that differ only by rounding are one moment.
    const double time = next_time(), tie = time + time_fuzz(time);
    if (departures_.top().time <= tie || next_change_ <= tie) {
        while (departures_.top().time <= tie) depart(random);
        if (next_change_ <= tie) now_ = std::max(now_, next_change_), change_servers();
    } else if (!deadlines_.empty() && deadlines_[0].time <= tie) {
        give_up(watcher, random);
    } else if (!transfers_.empty()) {
        const std::size_t k = transfers_.front();
        transfers_.pop_front();
        guard_.note_transfer(*experiment_, k, now_);
        return arrive(k, true, watcher, random);
    } else {
        const std::int64_t tag = external_.top().tag;
        const auto k = static_cast<std::size_t>(tag);
        now_ = std::max(now_, time);
        external_.replace_top({experiment_->arrivals[k].next(streams_[k].cursor, random), tag});
        return arrive(k, false, watcher, random);
    }
    if (!reopened_.empty()) serve_lines(watcher, random);
}

inline bool LineState::fits(std::size_t k) const {
    const Problem::Stream& stream = problem_->streams[k];
    for (const Need& need : stream.needs)
        if (pools_[need.pool].busy + need.servers + stream.reserve > pools_[need.pool].servers)
            return false;
    return true;
}

/// Whether the first in line of stream `k` is ahead of the one of `other` who has `ticket`.
inline bool LineState::is_ahead(std::size_t k, std::size_t other, std::uint64_t ticket) const {
    const std::int64_t priority = problem_->streams[k].priority,
                       against = problem_->streams[other].priority;
    return priority != against ? priority > against : streams_[k].line.front().ticket < ticket;
}

inline bool LineState::is_held_back(std::size_t k, std::uint64_t ticket) const {
    for (const std::size_t pool : discipline_->lines[k])
        for (const std::size_t j : discipline_->waiters[pool])
            if (j != k && !streams_[j].line.empty() && is_ahead(j, k, ticket) &&
                problem_->streams[j].need(pool) > pools_[pool].servers - pools_[pool].busy)
                return true;
    return false;
}

Reception LineState::reception(std::size_t k) const {
    // Whatever keeps others of this stream in line keeps a newcomer too.
    if (fits(k) && (in_lines_ == 0 || !is_held_back(k, tickets_))) return Reception::served;
    const Problem::Stream& stream = problem_->streams[k];
    for (const std::size_t pool : discipline_->lines[k])
        if (static_cast<double>(pools_[pool].waiting) >= stream.room) return Reception::refused;
    return stream.can_wait() ? Reception::delayed : Reception::refused;
}

void LineState::arrive(std::size_t k, bool is_routed, LineWatcher& watcher, Random& random) {
    for (bool is_new = true;; is_new = false) {
        const Reception met = reception(k);
        const Mark mark = watcher.arrived(k, met, is_routed, is_new);
        if (met == Reception::served)
            return stay(k, now_ + experiment_->stays[k].whole(now_, random), watcher);
        if (met == Reception::delayed) return join(k, now_, mark, random);
        const Link* const next = choose(problem_->streams[k].overflow, random);
        if (!next) return watcher.turned_away(mark);
        k = next->stream;
    }
}

inline void LineState::stay(std::size_t k, double until, LineWatcher& watcher) {
    for (const Need& need : problem_->streams[k].needs) pools_[need.pool].busy += need.servers;
    departures_.push({until, static_cast<std::int64_t>(k)});
    idle_changes_ = 0;
    watcher.stays(k, now_, until);
}

inline void LineState::depart(Random& random) {
    const auto k = static_cast<std::size_t>(departures_.top().tag);
    now_ = std::max(now_, departures_.top().time);
    departures_.pop();
    for (const Need& need : problem_->streams[k].needs) pools_[need.pool].busy -= need.servers;
    reopen(k);
    move_on(choose(problem_->streams[k].destinations, random));
}

/// Transfers end with the demand from outside, so that a closed population too lets all be served.
inline void LineState::move_on(const Link* link) {
    if (link && now_ <= experiment_->end_of_demand) transfers_.push_back(link->stream);
}

inline void LineState::reopen(std::size_t k) {
    if (in_lines_ == 0) return;
    for (const Need& need : problem_->streams[k].needs)
        if (reopened_.empty() || reopened_.back() != need.pool) reopened_.push_back(need.pool);
}

void LineState::change_servers() {
    idle_changes_ += now_ > experiment_->end_of_demand && departures_.top().time == infinity;
    const bool is_stalled = idle_changes_ > most_idle_changes_;
    next_change_ = infinity;
    for (std::size_t i = 0; i < pools_.size(); ++i) {
        Pool& pool = pools_[i];
        const Curve& schedule = *problem_->pools[i].servers;
        if (pool.next_change <= now_ + time_fuzz(now_)) {
            pool.servers = static_cast<std::int64_t>(schedule.at(now_));
            pool.next_change = schedule.next_jump(now_);
            reopened_.push_back(i);
        }
        if (!is_stalled || schedule.period() == 0)
            next_change_ = std::min(next_change_, pool.next_change);
    }
    // A change for good may end the stall.
    if (is_stalled && next_change_ < infinity) idle_changes_ = 0;
}

void LineState::join(std::size_t k, double time, const Mark& mark, Random& random) {
    Stream& stream = streams_[k];
    if (static_cast<double>(in_lines_) >= limits::simulated_line)
        check_limit(static_cast<double>(in_lines_ + 1), limits::simulated_line,
                    "customers in line at once",
                    "give the line more servers, a room or patience, or use a shorter horizon");
    if (const auto& patience = experiment_->patience[k]) {
        if (deadlines_.size() > 2 * in_lines_ + spare_deadlines) {
            const auto spent = [this](const Deadline& each) { return is_spent(each); };
            deadlines_.erase(std::remove_if(deadlines_.begin(), deadlines_.end(), spent),
                             deadlines_.end());
            std::make_heap(deadlines_.begin(), deadlines_.end(), std::greater<>());
        }
        deadlines_.push_back(
            {time + patience->whole(random), tickets_, stream.first_place + stream.line.size(), k});
        std::push_heap(deadlines_.begin(), deadlines_.end(), std::greater<>());
    }
    stream.line.push_back({time, tickets_++, mark});
    ++in_lines_;
    if (!mark.is_virtual) count_waiting(k, 1);
}

inline void LineState::count_waiting(std::size_t k, std::int64_t change) {
    streams_[k].waiting += change, all_waiting_ += change;
    for (const std::size_t pool : discipline_->lines[k]) pools_[pool].waiting += change;
}

inline bool LineState::is_spent(const Deadline& deadline) const {
    const Stream& stream = streams_[deadline.stream];
    return deadline.place < stream.first_place ||
           stream.line[deadline.place - stream.first_place].has_gone;
}

Mark LineState::leave_line(std::size_t k, std::uint64_t place, bool gives_up,
                           LineWatcher& watcher) {
    Stream& stream = streams_[k];
    Waiter& waiter = stream.line[place - stream.first_place];
    const Mark mark = waiter.mark;
    if (mark.is_followed()) watcher.left_line(k, mark, waiter.since, now_, gives_up);
    waiter.has_gone = true, --in_lines_;
    if (!mark.is_virtual) count_waiting(k, -1);
    while (!stream.line.empty() && stream.line.front().has_gone)
        stream.line.pop_front(), ++stream.first_place;
    while (!deadlines_.empty() && is_spent(deadlines_[0])) {
        std::pop_heap(deadlines_.begin(), deadlines_.end(), std::greater<>());
        deadlines_.pop_back();
    }
    return mark;
}

void LineState::give_up(LineWatcher& watcher, Random& random) {
    const Deadline deadline = deadlines_[0];
    const std::size_t k = deadline.stream;
    now_ = std::max(now_, deadline.time);
    const Mark mark = leave_line(k, deadline.place, true, watcher);
    if (mark.is_virtual) return;
    if (idle_changes_ > 0) idle_changes_ = 0, change_servers();
    reopen(k);
    const Link* const next = choose(problem_->streams[k].overflow, random);
    if (!next) watcher.turned_away(mark);
    move_on(next);
}

/// One who starts held nobody back, so no start reopens another pool.
void LineState::serve_lines(LineWatcher& watcher, Random& random) {
    while (in_lines_ > 0) {
        std::optional<std::size_t> best;
        for (const std::size_t pool : reopened_)
            for (const std::size_t k : discipline_->waiters[pool]) {
                if (streams_[k].line.empty() || !fits(k)) continue;
                const std::uint64_t ticket = streams_[k].line.front().ticket;
                if (!(best && is_ahead(*best, k, ticket)) && !is_held_back(k, ticket)) best = k;
            }
        if (!best) break;
        if (!leave_line(*best, streams_[*best].first_place, false, watcher).is_virtual)
            stay(*best, now_ + experiment_->stays[*best].whole(now_, random), watcher);
    }
    reopened_.clear();
}

void LineState::wait_for_ever(LineWatcher& watcher) const {
    for (std::size_t k = 0; k < streams_.size(); ++k)
        for (const Waiter& waiter : streams_[k].line)
            if (!waiter.has_gone && waiter.mark.is_followed())
                watcher.left_line(k, waiter.mark, waiter.since, infinity, false);
}

}  // namespace lossq::detail
