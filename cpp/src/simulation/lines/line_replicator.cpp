#include "simulation/lines/line_replicator.hpp"

namespace lossq::detail {
namespace {

/// A trial in a copy costs about as much as the line is long. Those at one output may cost this
/// much, or as much as this many steps' arrivals. More give smoother curves, and take longer.
constexpr double cost_of_trials = 32, steps_of_trials = 8;

double longest_tried_line(const Experiment& experiment, const Discipline& discipline) {
    double streams = 0;
    for (const std::size_t k : discipline.by_priority) streams += !discipline.is_passive[k];
    const double in_step = experiment.arrivals_per_run / experiment.end / experiment.per_step;
    return std::max(cost_of_trials, steps_of_trials * in_step) / std::max(streams, 1.0);
}

/// Watches a copy for the end of one wait.
class Trial final : public LineWatcher {
public:
    /// No one in the original has this mark.
    static constexpr Mark mark{Mark::no_output - 1};

    void left_line(std::size_t, const Mark& whose, double, double time, bool gives_up) override {
        if (whose.output == mark.output) until = time, gave_up = gives_up;
    }

    double until = infinity;
    bool gave_up = false;
};

}  // namespace

Fate::Fate(const Problem::Stream& stream, double since, double until, bool gives_up)
    : waited(std::max(0.0, until - since) / wait_unit(stream)),
      gave_up(gives_up),
      is_prompt(!gives_up &&
                until - since <= stream.answer_time + time_fuzz(since + stream.answer_time)) {}

void Fate::count(std::uint64_t* group, std::uint64_t weight) const {
    group[WaitFields::followed] += weight;
    group[WaitFields::abandoned] += weight * gave_up;
    group[WaitFields::prompt] += weight * is_prompt;
    WaitFields::Sum::add(group + WaitFields::waited, static_cast<double>(weight) * waited);
}

LineReplicator::LineReplicator(const Experiment& experiment)
    : experiment_(experiment),
      problem_(experiment.problem),
      discipline_(problem_),
      tried_line_(longest_tried_line(experiment, discipline_)),
      counter_(experiment),
      state_(experiment, discipline_),
      copy_(state_),
      overflow_rates_(experiment.overflow_rates),
      streams_(experiment.columns),
      looks_(problem_.times.size() * experiment.columns) {}

void LineReplicator::run(std::uint64_t seed, std::uint64_t replication, Pacer& pacer) {
    // Replications are numbered below 2^63, so no other has the second of these.
    Random random(seed, replication), virtual_random(seed, ~replication);
    const double factor = counter_.begin(replication);
    overflow_rates_.begin(replication, factor);
    followed_ = 0;
    for (Stream& stream : streams_) stream = {};
    state_.begin(factor, *this, random, pacer);
    const auto admits = [this](std::size_t k, double) {
        return state_.reception(k) != Reception::refused;
    };
    std::size_t output = 0;
    for (std::uint64_t events = 1;; ++events) {
        if (events % 1024 == 0) pacer.pulse(5e4);
        const double time = state_.next_time();
        if (experiment_.outputs[output].time < time) {
            look(output++, virtual_random, pacer);
            continue;
        }
        if (counter_.next_probe() < time) counter_.count_probes(time, admits);
        if (time == infinity) {
            state_.wait_for_ever(*this);
            break;
        }
        if (time > experiment_.last_moment && followed_ == 0 && output == problem_.times.size() &&
            counter_.next_probe() == infinity)
            break;
        state_.step(*this, random);
    }
    counter_.end([this](std::size_t i, std::size_t k, bool) {
        return looks_[i * streams_.size() + k].is_refused;
    });
    count_totals();
}

Mark LineReplicator::arrived(std::size_t k, Reception met, bool is_routed, bool is_new) {
    const double time = state_.now();
    Mark mark;
    mark.is_in_span = counter_.reach(time);
    counter_.count_came(mark.is_in_span && is_new && !is_routed);
    counter_.count_offered(k, mark.is_in_span);
    counter_.count_lost(k, mark.is_in_span && met == Reception::refused);
    if (is_routed)
        if (const auto output =
                counter_.count_routed(k, time, met != Reception::refused, mark.is_in_span))
            mark.output = static_cast<std::uint32_t>(*output);
    if (met != Reception::delayed) return mark;
    followed_ += mark.is_followed();
    streams_[k].totals[WaitTotals::delayed] += mark.is_in_span;
    if (mark.output != Mark::no_output)
        fields(mark.output, k)[WaitFields::routed_group + WaitFields::delayed] +=
            OverflowRates::parts;
    return mark;
}

void LineReplicator::stays(std::size_t k, double from, double until) {
    counter_.reach(from);
    counter_.count_stay(k, from, until);
}

void LineReplicator::left_line(std::size_t k, const Mark& mark, double since, double until,
                               bool gave_up) {
    --followed_;
    const Fate fate(problem_.streams[k], since, until, gave_up);
    if (mark.is_virtual) return count_virtual(mark.output, k, fate, 1);
    if (mark.output != Mark::no_output)
        fate.count(fields(mark.output, k) + WaitFields::routed_group, OverflowRates::parts);
    if (!mark.is_in_span) return;
    auto& totals = streams_[k].totals;
    totals[WaitTotals::abandoned] += gave_up;
    totals[WaitTotals::missed] += !fate.is_prompt;
    totals[WaitTotals::waited] += fate.waited;
}

void LineReplicator::look(std::size_t i, Random& random, Pacer& pacer) {
    const std::size_t columns = streams_.size();
    if (overflow_rates_.is_possible())
        overflow_rates_.follow(&experiment_.output_rates[i * columns], [this](std::size_t k) {
            return state_.reception(k) == Reception::refused;
        });
    for (std::size_t k = 0; k < columns; ++k) {
        const Reception met = state_.reception(k);
        Look& seen = looks_[i * columns + k];
        seen.is_refused = met == Reception::refused;
        if (met == Reception::served) continue;
        std::uint64_t* const sum = fields(i, k);
        sum[WaitFields::queue] += static_cast<std::uint64_t>(state_.waiting(k));
        if (seen.is_refused) continue;
        ++sum[WaitFields::virtual_group + WaitFields::delayed];
        if (overflow_rates_.is_possible()) {
            const Experiment::Window& window = experiment_.window(i, k);
            seen.spilt = overflow_rates_.into(k, window.end - window.begin);
            sum[WaitFields::routed_group + WaitFields::delayed] += seen.spilt;
        }
        if (discipline_.is_passive[k]) {
            state_.join(k, experiment_.outputs[i].time,
                        {static_cast<std::uint32_t>(i), false, true}, random);
            ++followed_;
        } else {
            try_in_copy(i, k, random, pacer);
        }
    }
}

/// An arrival who would change what they wait for is a real one, in a copy of the state.
void LineReplicator::try_in_copy(std::size_t i, std::size_t k, Random& random, Pacer& pacer) {
    // The first is always tried, and the rest are a systematic sample from a random start.
    std::optional<double>& turn = streams_[k].turn;
    std::uint64_t every = 1;
    if (!turn) {
        turn = random.uniform();
    } else {
        every +=
            static_cast<std::uint64_t>(static_cast<double>(state_.all_waiting()) / tried_line_);
        if ((*turn += 1 / static_cast<double>(every)) < 1) return;
        *turn -= 1;
    }
    const double since = experiment_.outputs[i].time;
    Trial trial;
    copy_ = state_;
    copy_.join(k, since, Trial::mark, random);
    for (std::uint64_t events = 0; trial.until == infinity && copy_.next_time() < infinity;
         ++events) {
        if (events % 1024 == 0) pacer.pulse(1e4);
        copy_.step(trial, random);
    }
    count_virtual(i, k, {problem_.streams[k], since, trial.until, trial.gave_up}, every);
}

void LineReplicator::count_virtual(std::size_t i, std::size_t k, const Fate& fate,
                                   std::uint64_t weight) {
    std::uint64_t* const sum = fields(i, k);
    fate.count(sum + WaitFields::virtual_group, weight);
    if (const std::uint64_t spilt = looks_[i * streams_.size() + k].spilt)
        fate.count(sum + WaitFields::routed_group, weight * spilt);
}

void LineReplicator::count_totals() {
    for (const std::size_t k : discipline_.by_priority) {
        auto& totals = streams_[k].totals;
        totals[WaitTotals::missed] += static_cast<double>(counter_.lost(k));
        std::uint64_t* const sum = counter_.level() + experiment_.wait_totals_at(k);
        for (std::size_t quantity = 0; quantity < totals.size(); ++quantity) {
            const auto add = [&](WaitTotals::Moment moment, double by) {
                WaitTotals::Sum::add(sum + WaitTotals::at(quantity, moment), totals[quantity] * by);
            };
            add(WaitTotals::sum, 1);
            add(WaitTotals::squared, totals[quantity]);
            add(WaitTotals::by_offered, static_cast<double>(counter_.offered(k)));
        }
    }
}

}  // namespace lossq::detail
