#include "transient/equations.hpp"

#include <algorithm>
#include <cmath>

#include "support/checks.hpp"
#include "support/numbers.hpp"
#include "transient/step_error.hpp"
#include "transient/tuning.hpp"

namespace lossq::detail {
namespace {

void read_servers(const Group& group, const Problem& problem, double time,
                  std::vector<std::int64_t>& servers) {
    servers.clear();
    for (const std::size_t pool : group.pools)
        servers.push_back(static_cast<std::int64_t>(problem.pools[pool].servers->at(time)));
}

bool is_level_between_jumps(const Curve& curve) {
    return !curve.is_sinusoid() &&
           std::all_of(curve.pieces().begin(), curve.pieces().end(), [](const Curve::Piece& piece) {
               return piece.first_value == piece.last_value;
           });
}

}  // namespace

Equations::Equations(const Problem& problem, const Setup& setup, double accuracy, Pacer& pacer,
                     double start)
    : problem_(problem),
      setup_(setup),
      accuracy_(accuracy),
      pacer_(pacer),
      streams_(problem.streams.size()),
      groups_(setup.groups(problem, accuracy)),
      servers_(groups_.size()),
      nodes_(streams_.size()),
      guess_(streams_.size()),
      image_(guess_),
      scale_(guess_) {
    const std::vector<StreamScale> scales = stream_scales(problem);
    const double past = problem.span.periodic ? start - problem.end() : 0;
    for (const Group& group : groups_) {
        Flow* flow = flows_.emplace_back(group.streams.size()).data();
        for (const std::size_t k : group.streams) {
            Stream& stream = streams_[k];
            stream.group = flows_.size() - 1, stream.flow = flow++;
            stream.traits = group.closure->traits();
            stream.scale = scales[k];
            stream.is_level = is_level_between_jumps(*problem.streams[k].arrivals);
            if (setup.has_memory())
                stream.history.emplace(setup.stays(k), 1 / stream.scale.turnover, past, accuracy);
            for (const Link& source : problem.streams[k].sources)
                if (source.stream == k && stream.traits.holds_on_return)
                    stream.returning += source.probability;
        }
    }
}

void Equations::start_stationary(const Average& average, double start) {
    for (const Group& group : groups_) {
        std::vector<double> loads;
        for (const std::size_t k : group.streams) {
            const Average::Steady& steady = average.steady[k];
            const double rate = streams_[k].traits.admits_all ? steady.offered : steady.admissions;
            if (problem_.streams[k].fixed_population) continue;
            streams_[k].history->start_stationary(start, rate, problem_.end());
            loads.push_back(steady.offered * problem_.streams[k].stay->mean);
        }
        // A stationary start would give a fixed population a random size.
        if (loads.size() < group.streams.size()) continue;
        std::vector<std::int64_t> servers;
        read_servers(group, average.problem, 0, servers);
        group.closure->start_stationary(servers.data(), loads.data());
    }
}

double Equations::rewind(bool was_whole) {
    double drift = 0;
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        const double gap = streams_[k].history->rewind(problem_.end(), was_whole);
        drift = std::max(drift, std::abs(gap) / std::sqrt(nodes_.newest()[k].present + 1));
    }
    return tuning::blocking_per_deviation * drift;
}

/// In a cycle, times keep the rounding of the period by which they were shifted.
double Equations::nudge_at(double time) const {
    return time_fuzz(problem_.span.periodic ? problem_.end() : time);
}

void Equations::spend(double plain, double on_states) {
    effort_.plain += plain, effort_.all += plain + on_states;
    pacer_.pulse(plain + on_states);
}

/// Sets what follows from a stream's admission rate.
void Equations::follow(std::size_t k, double admissions) {
    const Stream& stream = streams_[k];
    Signals& signals = nodes_.trial()[k];
    const double leaving = std::max(
        0.0, stream.response.fixed.leaving + stream.response.per_admission.leaving * admissions);
    signals.admissions = admissions;
    signals.present = std::max(
        0.0, stream.response.fixed.present + stream.response.per_admission.present * admissions);
    // Stays that take no time leave at once, and never trouble the closure.
    signals.leaving = leaving + (1 - stream.lasting) * admissions;
    // An empty pool has no hazard of its own; any rounding left in it drains at the mean rate.
    const double trace = tuning::trace * stream.scale.small_count;
    stream.flow->present = signals.present;
    stream.flow->hazard =
        (leaving + trace / problem_.streams[k].stay->mean) / (signals.present + trace);
}

/// Tells the closure who asks for a server: equation (34), less those who still hold one.
void Equations::offer(std::size_t k) {
    const Stream& stream = streams_[k];
    Flow& flow = *stream.flow;
    const auto is_inside = [&](const Link& source) {
        return stream.traits.follows_links && streams_[source.stream].group == stream.group;
    };
    flow.offered = nodes_.trial()[k].external = stream.external;
    for (const Link& source : problem_.streams[k].sources)
        if (!is_inside(source) && (source.stream != k || stream.returning == 0))
            flow.offered += source.probability * nodes_.trial()[source.stream].leaving;
    for (const Link& source : problem_.streams[k].overflow_sources)
        if (const Signals& refusing = nodes_.trial()[source.stream]; !is_inside(source))
            flow.offered += source.probability * refusing.offered * refusing.blocked +
                            source.probability * streams_[source.stream].flow->giving_up;
    flow.lasting = stream.lasting;
    // A stay that takes no time is followed at once by the next, if there is one.
    const double takes_hold = stream.lasting / (1 - stream.returning * (1 - stream.lasting));
    flow.births = flow.offered * takes_hold;
    flow.staying = stream.returning * takes_hold;
}

/// Reads the closure's answer, and returns the admission rate.
double Equations::admit(std::size_t k) {
    const Stream& stream = streams_[k];
    const Flow& flow = *stream.flow;
    Signals& signals = nodes_.trial()[k];
    signals.offered = flow.offered + flow.routed, signals.blocked = flow.blocked,
    signals.carried = flow.carried;
    if (stream.returning == 0) return signals.offered * flow.admitted + flow.from_line;

    // One who returns at once has just freed a server, and is refused only if servers have dropped.
    const double returns = stream.returning * signals.leaving;
    const double refused = flow.overfull * stream.returning *
                           (signals.leaving - (1 - stream.lasting) * signals.admissions);
    const double asking =
        flow.offered + tuning::trace * stream.scale.small_count * stream.scale.turnover;
    signals.offered += returns;
    signals.blocked = (asking * flow.blocked + refused) / (asking + returns);
    return flow.offered * flow.admitted + returns - refused;
}

/// One Gauss-Seidel pass over the groups, from `guess_` to `image_`.
bool Equations::sweep(bool stepping) {
    for (std::size_t k = 0; k < streams_.size(); ++k) follow(k, guess_[k]);
    for (std::size_t g = 0; g < groups_.size(); ++g) {
        const Group& group = groups_[g];
        for (const std::size_t k : group.streams) offer(k);
        if (!stepping)
            group.closure->observe(servers_[g].data(), flows_[g].data());
        else if (!group.closure->solve(flows_[g].data()))
            return false;
        for (const std::size_t k : group.streams) follow(k, image_[k] = admit(k));
        spend(tuning::effort_per_sweep * static_cast<double>(group.streams.size()),
              group.closure->cost());
    }
    return true;
}

/// How much of an error in a stream's admissions can come back, through hazard, mix or links.
double Equations::feedback(std::size_t k) const {
    const Stream& stream = streams_[k];
    const Presence slope = stream.response.per_admission;
    const double by_count = stream.flow->hazard * slope.present;
    double returned = stream.traits.admits_all ? 0 : std::abs(slope.leaving - by_count);
    if (groups_[stream.group].streams.size() > 1 && stream.history) returned += by_count;
    for (const Link& destination : problem_.streams[k].destinations)
        returned += destination.probability * (slope.leaving + 1 - stream.lasting);
    // A group that is swept before its overflow's source sees the refusals of the sweep before.
    for (const Link& link : problem_.streams[k].overflow)
        if (streams_[link.stream].group <= stream.group && !stream.traits.follows_links)
            returned += link.probability;
    return returned;
}

/// Bounds the relative error that the last sweep left in the admission rates. NaN if it failed.
double Equations::unsettled_error() const {
    double gain = 0, residual = 0;
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        const double gap =
            std::abs(image_[k] - guess_[k]) / streams_[k].scale.throughput(nodes_.trial()[k]);
        if (std::isnan(gap)) return gap;
        residual = std::max(residual, gap), gain = std::max(gain, feedback(k));
    }
    if (residual <= tuning::settled_by_rounding) return 0;
    const double direct = setup_.admits_all() ? 1 : 0;
    return residual * (direct + gain / std::max(1 - gain, tuning::least_damping));
}

/// Solves for the admission rates. Usually the predicted ones are so close that one sweep does.
bool Equations::settle_from_guess(bool stepping) {
    const bool remembers = setup_.has_memory();
    const int most_sweeps =
        stepping && remembers ? tuning::sweeps_per_step : tuning::sweeps_at_jump;
    const double allowed =
        remembers ? tuning::settled_accuracies * accuracy_ : tuning::settled_without_memory;
    anderson_.restart();
    for (int count = 0; count < most_sweeps && sweep(stepping); ++count) {
        const double error = unsettled_error();
        if (!(error > allowed)) return !std::isnan(error);
        for (std::size_t k = 0; count == 0 && k < streams_.size(); ++k)
            scale_[k] = streams_[k].scale.throughput(nodes_.trial()[k]);
        anderson_.advance(guess_, image_, scale_);
    }
    return false;
}

/// Without memory, a loop that few leave empties as soon as its arrivals stop. From above, sweeps
/// only creep towards that, and extrapolation can swing for ever. From below they rise steadily.
bool Equations::settle(bool stepping) {
    if (settle_from_guess(stepping)) return true;
    if (setup_.has_memory()) return false;
    std::fill(guess_.begin(), guess_.end(), 0.0);
    for (int count = 0; count < tuning::sweeps_from_empty && sweep(stepping); ++count)
        guess_ = image_;
    return settle_from_guess(stepping);
}

void Equations::restart(double time) {
    for (std::size_t g = 0; g < groups_.size(); ++g)
        read_servers(groups_[g], problem_, time, servers_[g]);
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        Stream& stream = streams_[k];
        const Problem::Stream& given = problem_.streams[k];
        const Signals& newest = nodes_.newest()[k];
        if (stream.history) {
            stream.response = {stream.history->restart(time, nudge_at(time),
                                                       stream.scale.settled_throughput(newest)),
                               {}};
            stream.lasting = stream.history->stay().lasting;
            spend(stream.history->cost());
        } else {
            stream.response = {{}, {given.stay->admitted_at(time).mean, 1}};
        }
        stream.flow->mean_stay = given.stay->admitted_at(time).mean;
        stream.external = stream.mean_external = given.arrivals->at(time);
        guess_[k] = newest.admissions;
    }
    if (!settle(false))
        throw ConvergenceError("the routed arrival rates have no solution at time " + text(time) +
                               "; check routing for a loop that nobody leaves");
    nodes_.forget();
    nodes_.push(time);
}

/// Shorter steps cannot beat rounding. If that is too coarse, the two marches will disagree.
double Equations::attainable_accuracy() const {
    double attainable = accuracy_;
    for (std::size_t k = 0; k < streams_.size(); ++k)
        if (const Stream& stream = streams_[k]; stream.history)
            attainable =
                std::max(attainable, tuning::attainable_roundings * stream.history->noise() /
                                         stream.scale.settled_throughput(nodes_.trial()[k]));
    return attainable;
}

/// How much of a step's error may show in blocking.
double Equations::sensitivity() const {
    if (setup_.is_abrupt()) return setup_.has_memory() ? tuning::abrupt_sensitivity : 1;
    double blocked = 0, present = 0;
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        blocked = std::max({blocked, nodes_.trial()[k].blocked + streams_[k].flow->delayed,
                            nodes_.newest()[k].blocked});
        present = std::max(present, nodes_.newest()[k].present);
    }
    const double by_blocking =
        tuning::least_sensitivity + tuning::sensitivity_per_root * std::sqrt(blocked);
    const double by_size = std::sqrt(present / tuning::large_count);
    return std::max(std::min(by_blocking, 1.0), std::min(by_size, tuning::abrupt_sensitivity));
}

double Equations::attempt(const StepFormula& formula) {
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        Stream& stream = streams_[k];
        if (stream.history) {
            stream.response = stream.history->respond(
                formula, trial_cell(nodes_, k, formula, 0), -nudge_at(formula.time),
                stream.scale.settled_throughput(nodes_.newest()[k]));
            spend(stream.history->cost());
        }
        if (const Curve& arrivals = *problem_.streams[k].arrivals; !stream.is_level) {
            stream.external = arrivals.before(formula.time);
            stream.mean_external = arrivals.average(nodes_.now(), formula.time);
        }
        stream.predicted = nodes_.weigh(k, formula.predictor);
        guess_[k] = std::max(0.0, stream.predicted.admissions);
    }
    for (const Group& group : groups_) group.closure->prepare(formula);
    if (!settle(true)) return infinity;

    double error = 0;
    for (const Group& group : groups_)
        error = std::max(error, group.closure->deviation() * formula.error_factor);
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        const Stream& stream = streams_[k];
        const History* const history = stream.history ? &*stream.history : nullptr;
        error = std::max(error, step_error({formula, nodes_, k, stream.scale, stream.predicted,
                                            history, stream.traits, stream.mean_external},
                                           accuracy_));
    }
    return error * sensitivity() / attainable_accuracy();
}

void Equations::accept(const StepFormula& formula) {
    for (const Group& group : groups_) group.closure->accept();
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        Stream& stream = streams_[k];
        if (!stream.history) continue;
        const Signals& now = nodes_.trial()[k];
        stream.history->accept(formula, trial_cell(nodes_, k, formula, now.admissions),
                               now.admissions, stream.scale.settled_throughput(now));
    }
    nodes_.push(formula.time);
}

}  // namespace lossq::detail
