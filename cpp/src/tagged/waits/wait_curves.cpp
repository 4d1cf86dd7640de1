#include "tagged/waits/wait_curves.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/numbers.hpp"
#include "tagged/tuning.hpp"

namespace lossq::detail {
namespace {

constexpr double WaitOutcome::* outcome_parts[] = {&WaitOutcome::abandoned, &WaitOutcome::late,
                                                   &WaitOutcome::wait};

/// The outcomes for those who join at five even moments, and the polynomial through them.
struct OutcomePanel {
    double begin, end;
    std::array<WaitOutcome, kept_nodes> outcomes;

    WaitOutcome at(double time) const {
        static constexpr double places[] = {0, 0.25, 0.5, 0.75, 1};
        static const Interpolant interpolant(places, kept_nodes);
        const NodeWeights weights =
            interpolant.at(std::clamp(share(time - begin, end - begin), 0.0, 1.0));
        WaitOutcome sum;
        for (std::size_t i = 0; i < kept_nodes; ++i)
            for (const auto part : outcome_parts) sum.*part += weights[i] * outcomes[i].*part;
        return {std::clamp(sum.abandoned, 0.0, 1.0), std::clamp(sum.late, 0.0, 1.0),
                std::isfinite(sum.wait) ? std::max(0.0, sum.wait) : infinity};
    }

    /// How far the parabola through three of them is from the other two. A wait counts as a share.
    double miss() const {
        double largest = 0;
        for (const auto part : outcome_parts) {
            const auto value = [&](std::size_t i) { return outcomes[i].*part; };
            if (std::isinf(value(0)) && std::isinf(value(4))) continue;
            const double scale = part == &WaitOutcome::wait ? (value(0) + value(2) + value(4)) / 3 /
                                                                  tagged::panel_wait_weight
                                                            : 1;
            if (std::isinf(scale)) return infinity;
            const double bend = (value(0) + value(4) - 2 * value(2)) / 8;
            for (const std::size_t i : {1u, 3u})
                largest = std::max(
                    largest,
                    share(std::abs((value(i - 1) + value(i + 1)) / 2 - bend - value(i)), scale));
        }
        return largest;
    }
};

/// The outcomes of one class over a pass.
class Outcomes {
public:
    Outcomes(TaggedPool& pool, const LineLog& log, std::size_t c, double accuracy, Pacer& pacer)
        : pool_(pool),
          log_(log),
          class_(c),
          accuracy_(accuracy),
          law_(pool, log, c, accuracy, pacer) {
        // An outcome jumps where a wait of just the answer time, or a time-out, ends at a change.
        std::vector<double> leads = pool.classes[c].patience.jumps();
        leads.push_back(pool.problem.streams[pool.classes[c].stream].answer_time);
        for (std::size_t first = 0, last = 1; last + 1 < log.size(); ++last) {
            if (!log.follows_jump(last + 1) &&
                (last - first < tagged::nodes_per_panel ||
                 log.time(last) - log.time(first) < log.sight(c, {log.time(last), last}).wait))
                continue;
            first_ = first + 1, last_ = last;
            for (double begin = log.time(first), end; begin < log.time(last); begin = end) {
                end = log.time(last);
                for (const double lead : leads)
                    if (const double cut =
                            pool.servers.next_jump(begin + lead + margin(end)) - lead;
                        cut < end - margin(end))
                        end = cut;
                add_smooth(begin, end, begin == log.time(first) && !log.follows_jump(first));
            }
            first = last += log.follows_jump(last + 1);
        }
        first_ = last_ = log.size() - 1;
        const double end = log.time(last_);
        panels_.push_back({end, end, {}});
        panels_.back().outcomes.fill(follow(end, pool.servers.at(end)));
    }

    const std::vector<OutcomePanel>& panels() const { return panels_; }

private:
    double margin(double time) const {
        return 1e3 *
               time_fuzz(time + pool_.problem.streams[pool_.classes[class_].stream].answer_time);
    }

    LineLog::Moment moment(double time) const {
        return {time, std::clamp(log_.find(time).node, first_, last_)};
    }
    WaitOutcome follow(double time, double servers) { return law_.follow(moment(time), servers); }

    void add_smooth(double begin, double end, bool follows_on) {
        servers_ = pool_.servers.at((begin + end) / 2);
        const double inset = std::min(margin(end), (end - begin) / 8);
        const WaitOutcome first =
            follows_on ? panels_.back().outcomes.back() : follow(begin + inset, servers_);
        add(begin, end, first, follow((begin + end) / 2, servers_), follow(end - inset, servers_),
            0);
    }

    void add(double begin, double end, WaitOutcome first, WaitOutcome middle, WaitOutcome last,
             int halvings) {
        const double quarter = (end - begin) / 4, half = begin + 2 * quarter;
        const WaitOutcome early = follow(begin + quarter, servers_),
                          late = follow(end - quarter, servers_);
        const OutcomePanel panel{begin, end, {first, early, middle, late, last}};
        double delayed = 0;
        for (const double time : {begin, half, end})
            delayed = std::max(delayed, log_.sight(class_, moment(time)).delayed);
        const double shortest = std::min({first.wait, middle.wait, last.wait});
        if (halvings == tagged::most_halvings || end - begin < tagged::narrowest_panel * shortest ||
            !(panel.miss() * delayed > tagged::panel_accuracies * accuracy_))
            return panels_.push_back(panel);
        add(begin, half, first, early, middle, halvings + 1);
        add(half, end, middle, late, last, halvings + 1);
    }

    const TaggedPool& pool_;
    const LineLog& log_;
    const std::size_t class_;
    const double accuracy_;
    WaitLaw law_;
    std::vector<OutcomePanel> panels_;
    std::size_t first_ = 0, last_ = 0;  // the nodes that end the steps of the panels being added
    double servers_ = 0;
};

/// A chance of joining that is only rounding must not make an endless wait count.
double mean_wait(double delayed, double wait) {
    return delayed > 1e-9 || std::isfinite(wait) ? delayed * wait : 0;
}

void tally_waits(const LineLog& log, std::size_t c, const std::vector<OutcomePanel>& panels,
                 const Curve* windows, std::size_t columns, Tally* tallies) {
    std::size_t node = 1;
    for (const OutcomePanel& panel : panels)
        for (double from = panel.begin, to; from < panel.end; from = to) {
            while (log.time(node) <= from) ++node;
            to = std::min(panel.end, log.time(node));
            Tally& tally =
                tallies[windows ? static_cast<std::size_t>(windows->at((from + to) / 2)) * columns
                                : 0];
            for (std::size_t point = 0; point < 3; ++point) {
                const double time = from + (1 + gauss_positions[point]) / 2 * (to - from);
                const Sight sight = log.sight(c, {time, node});
                const double offered = gauss_weights[point] * (to - from) * sight.offered,
                             delayed = offered * sight.delayed;
                if (offered <= 0 || delayed <= 0) continue;
                const WaitOutcome outcome = panel.at(time);
                tally.delayed += delayed,
                    tally.waited += offered * mean_wait(sight.delayed, outcome.wait);
                tally.abandoned += delayed * outcome.abandoned,
                    tally.late += delayed * outcome.late;
            }
        }
}

}  // namespace

void record_line(const TaggedPool& pool, const LineLog& log, std::size_t c, Result& result) {
    const std::vector<double>& times = pool.problem.times;
    for (std::size_t i = 0, cell = pool.classes[c].stream; i < times.size();
         ++i, cell += result.columns) {
        if (times[i] < log.time(0)) continue;
        const Sight sight = log.sight(c, log.find(times[i]));
        result.delayed[cell] =
            std::clamp(sight.delayed, 0.0, 1 - std::min(1.0, result.blocking[cell]));
        result.queue[cell] = std::max(0.0, sight.queue);
    }
}

void record_waits(TaggedPool& pool, const LineLog& log, std::size_t c, const Curve* windows,
                  double accuracy, Pacer& pacer, Record& record) {
    Result& result = record.result;
    const Outcomes outcomes(pool, log, c, accuracy, pacer);
    const std::vector<OutcomePanel>& panels = outcomes.panels();
    std::size_t cell = pool.classes[c].stream;
    tally_waits(log, c, panels, windows, result.columns, &record.tallies[cell]);
    auto panel = panels.begin();
    for (const double time : pool.problem.times) {
        while (panel + 1 != panels.end() && panel->end <= time + time_fuzz(time)) ++panel;
        const WaitOutcome outcome = panel->at(time);
        const double delayed = result.delayed[cell];
        result.abandoning[cell] = delayed * outcome.abandoned;
        result.wait[cell] = mean_wait(delayed, outcome.wait);
        result.served_within[cell] =
            std::max(0.0, 1 - result.blocking[cell] - delayed * outcome.late);
        cell += result.columns;
    }
}

}  // namespace lossq::detail
