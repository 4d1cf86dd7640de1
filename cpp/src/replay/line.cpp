// Recorded visits through a pool with a waiting line.
#include <algorithm>
#include <functional>
#include <lossq/model.hpp>
#include <lossq/replay.hpp>
#include <queue>

#include "model/access.hpp"
#include "replay/sort_times.hpp"
#include "replay/visit_checks.hpp"
#include "simulation/stay_sampler.hpp"
#include "support/numbers.hpp"

namespace lossq {
namespace {

using namespace detail;

void check_lengths(const char* name, const std::vector<double>& lengths) {
    for (std::size_t row = 0; row < lengths.size(); ++row)
        if (lengths[row] < 0) refuse(indexed(name, row), lengths[row], "0 or more");
}

void check_line_visits(const LineVisits& visits) {
    const std::size_t count = visits.arrivals.size();
    check_limit(static_cast<double>(count), no_visit - 1, "visits");
    check_same_length("stays", visits.stays.size(), "arrivals", count);
    for (const auto& [name, size] : {std::pair("patience", visits.patience.size()),
                                     {"room", visits.room.size()},
                                     {"priority", visits.priority.size()},
                                     {"sizes", visits.sizes.size()}})
        if (size > 0) check_same_length(name, size, "arrivals", count);
    check_clock(visits.clock, count);
    check_lengths("stays", visits.stays), check_lengths("patience", visits.patience);
    for (std::size_t row = 0; row < count; ++row) {
        check_time("arrivals", row, visits.arrivals[row]);
        if (!visits.sizes.empty()) check_whole_at("sizes", row, visits.sizes[row], 1);
        if (!visits.room.empty() && visits.room[row] != infinity)
            check_whole_at("room", row, visits.room[row], 0);
    }
}

template <class Entry>
using LeastFirst = std::priority_queue<Entry, std::vector<Entry>, std::greater<>>;

class LineReplayer {
public:
    LineReplayer(const LineVisits& visits, const Servers& servers)
        : visits_(visits), schedule_(*Access::curve(servers)) {}

    LineReplay run() && {
        const std::size_t count = visits_.arrivals.size();
        std::vector<double> arrivals(count + 1, infinity);
        std::vector<std::uint32_t> rows(count);
        sort_times(visits_.arrivals.data(), count, arrivals.data(), rows.data());
        result_.waits.resize(count), result_.is_lost.resize(count);
        result_.is_abandoned.resize(count);
        for (std::uint32_t next = 0; (now_ = std::min(arrivals[next], next_event())) < infinity;) {
            const bool arrives = is_due(arrivals[next]);
            if (arrives) now_ = arrivals[next];
            if (arrives && !visits_.clock.empty()) clock_ahead_ = visits_.clock[rows[next]] - now_;
            read_schedule(arrives && !visits_.clock.empty() ? visits_.clock[rows[next]]
                                                            : now_ + clock_ahead_);
            serve_line();
            let_give_up();
            if (arrives) arrive(rows[next], next), ++next;
        }
        return std::move(result_);
    }

private:
    /// Those with the lesser places are served first.
    struct Place {
        std::int64_t priority;
        std::uint32_t turn, row;
        bool operator>(const Place& other) const {
            return std::pair(other.priority, turn) > std::pair(priority, other.turn);
        }
    };

    struct Deadline {
        double time;
        Place place;
        bool operator>(const Deadline& other) const { return time > other.time; }
    };

    template <class Value>
    static Value entry(const std::vector<Value>& values, std::uint32_t row, Value usual) {
        return values.empty() ? usual : values[row];
    }
    double size_of(std::uint32_t row) const { return entry(visits_.sizes, row, 1.0); }
    bool is_in_line(const Place& place) const { return result_.waits[place.row] == infinity; }
    /// An end is a sum, so it may miss by rounding the moment that it had in the log.
    bool is_due(double time) const { return time - now_ <= time_fuzz(now_); }

    /// With nobody in line, nothing need be known before the next arrival.
    double next_event() {
        if (line_.empty()) return infinity;
        while (!deadlines_.empty() && !is_in_line(deadlines_.top().place)) deadlines_.pop();
        double next = ends_.empty() ? infinity : ends_.top().first;
        if (!deadlines_.empty()) next = std::min(next, deadlines_.top().time);
        if (busy_ + size_of(line_.top().row) > schedule_.maximum()) return next;
        // Within one round of the schedule, the first in line must start.
        if (++fruitless_looks_ > looks_in_a_round * (schedule_.pieces().size() + 1))
            throw InvalidArgument("the servers change too quickly for times as large as " +
                                  text(now_));
        return std::min(next, open_until_ - clock_ahead_);
    }

    void read_schedule(double clock) {
        if (is_due(open_until_ - clock_ahead_))
            clock = std::max(clock, open_until_);
        else if (clock >= open_from_)
            return;
        open_ = schedule_.at(clock), open_from_ = clock, open_until_ = schedule_.next_jump(clock);
    }

    void serve_line() {
        while (true) {
            for (; !ends_.empty() && is_due(ends_.top().first); ends_.pop())
                busy_ -= ends_.top().second, fruitless_looks_ = 0;
            while (!line_.empty() && !is_in_line(line_.top())) line_.pop();
            if (line_.empty() || !start(line_.top().row)) return;
            leave_line(line_.top().row, now_ - visits_.arrivals[line_.top().row]);
        }
    }

    /// In the order of the line, since one who leaves may let the next start just in time.
    void let_give_up() {
        for (; !deadlines_.empty() && is_due(deadlines_.top().time); deadlines_.pop())
            leaving_.push(deadlines_.top().place);
        for (; !leaving_.empty(); leaving_.pop()) {
            if (!is_in_line(leaving_.top())) continue;
            result_.is_abandoned[leaving_.top().row] = 1;
            leave_line(leaving_.top().row, visits_.patience[leaving_.top().row]);
            serve_line();
        }
    }

    void arrive(std::uint32_t row, std::uint32_t turn) {
        fruitless_looks_ = 0;
        const Place place{entry(visits_.priority, row, std::int64_t{0}), turn, row};
        const double room = entry(visits_.room, row, infinity);
        const bool is_held_back = room > 0 && !line_.empty() && place > line_.top();
        if (!is_held_back && start(row)) return;
        if (in_line_ >= room) {
            result_.is_lost[row] = 1;
            return;
        }
        result_.waits[row] = infinity, ++in_line_, line_.push(place);
        if (const double deadline = now_ + entry(visits_.patience, row, infinity);
            deadline < infinity)
            deadlines_.push({deadline, place});
    }

    bool start(std::uint32_t row) {
        if (busy_ + size_of(row) > open_) return false;
        busy_ += size_of(row);
        if (const double end = now_ + visits_.stays[row]; end < infinity)
            ends_.emplace(end, size_of(row));
        return true;
    }

    void leave_line(std::uint32_t row, double wait) {
        result_.waits[row] = wait, --in_line_, fruitless_looks_ = 0;
    }

    /// For each piece of a schedule: one look, and one to spare for rounding.
    static constexpr std::size_t looks_in_a_round = 2;

    const LineVisits& visits_;
    const Curve& schedule_;
    LineReplay result_;
    double now_ = 0, clock_ahead_ = 0, busy_ = 0, in_line_ = 0;
    double open_ = 0, open_from_ = infinity, open_until_ = infinity;  // by the clock
    std::size_t fruitless_looks_ = 0;
    LeastFirst<std::pair<double, double>> ends_;  // with the servers held
    // These keep those who have left the line, until they come to the top.
    LeastFirst<Place> line_, leaving_;
    LeastFirst<Deadline> deadlines_;
};

}  // namespace

LineReplay replay_line(const LineVisits& visits, const Servers& servers) {
    check_line_visits(visits);
    return LineReplayer(visits, servers).run();
}

std::vector<double> draw_patience(const Service& patience, std::size_t count, std::uint64_t seed) {
    check_waiting({infinity, patience});
    const LawSampler sampler(*Access::law(patience), false);
    Random random(seed, 0);
    std::vector<double> drawn(count);
    for (double& each : drawn) each = sampler.whole(random);
    return drawn;
}

}  // namespace lossq
