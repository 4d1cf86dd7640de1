#include "transient/system.hpp"

#include <algorithm>
#include <cmath>

#include "support/checks.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

std::vector<std::int64_t> servers_of(const Group& group, const Problem& problem, double time) {
    std::vector<std::int64_t> servers;
    for (const std::size_t pool : group.pools)
        servers.push_back(static_cast<std::int64_t>(problem.pools[pool].servers->at(time)));
    return servers;
}

}  // namespace

System::System(const Problem& problem, const Setup& setup, double accuracy, Pacer& pacer)
    : problem_(problem),
      setup_(setup),
      accuracy_(accuracy),
      pacer_(pacer),
      streams_(problem.streams.size()),
      groups_(setup.groups(problem, accuracy)),
      nodes_(streams_.size()),
      guess_(streams_.size()),
      image_(guess_),
      scale_(guess_) {
    for (const Group& group : groups_) {
        servers_.emplace_back(group.pools.size());
        Flow* flow = flows_.emplace_back(group.streams.size()).data();
        for (const std::size_t k : group.streams) {
            streams_[k].group = flows_.size() - 1;
            streams_[k].flow = flow++;
            streams_[k].traits = group.closure->traits();
        }
    }

    const auto typical_rate = [&](const Problem::Stream& stream) {
        return stream.arrivals->average(0, problem.end()) +
               static_cast<double>(stream.initial.count) / stream.stay->mean;
    };
    double busiest = 0;
    for (const Problem::Stream& stream : problem.streams)
        busiest = std::max(busiest, typical_rate(stream));
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        const Problem::Stream& given = problem.streams[k];
        Stream& stream = streams_[k];
        const double mean = given.stay->mean, rate = given.is_fed() ? busiest : typical_rate(given);
        stream.turnover = 1 / (problem.span.periodic ? mean : std::min(mean, problem.end()));
        stream.small_count =
            std::clamp(rate / stream.turnover,
                       std::clamp(1e-3 * busiest / stream.turnover, 1e-100, 1e-3), 1.0);
        if (!setup.has_memory()) continue;
        stream.lasting = setup.kernel(k).lasting();
        for (const Problem::Link& source : given.sources)
            if (source.stream == k && stream.traits.holds_on_return)
                stream.returning += source.probability;
        stream.leaves_in_bursts = !stream.traits.admits_all && setup.kernel(k).keeps_bursts();
        stream.history.emplace(setup.kernel(k), 1 / stream.turnover,
                               problem.span.periodic ? -problem.end() : 0, accuracy / 20);
    }
}

void System::start_stationary(const std::vector<Average::Steady>& steady, const Problem& averaged) {
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        const double rate = setup_.admits_all() ? steady[k].offered : steady[k].admissions;
        streams_[k].history->append(0, {rate, 0, 0}, rate);
        streams_[k].resident = setup_.kernel(k).whole_cycles() * rate * problem_.end();
    }
    for (const Group& group : groups_) {
        std::vector<double> loads;
        for (const std::size_t k : group.streams)
            loads.push_back(steady[k].offered * problem_.streams[k].stay->mean);
        group.closure->start_stationary(servers_of(group, averaged, 0).data(), loads.data());
    }
}

void System::rewind() {
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        Stream& stream = streams_[k];
        stream.history->shift_clock(-problem_.end());
        // At a full station, more residents mean fewer admissions, so a full correction can
        // overshoot.
        const double gap =
            setup_.kernel(k).whole_cycles() * stream.admitted_in_cycle - stream.resident;
        stream.resident_gain =
            std::min(1.0, stream.resident_gain * (gap * stream.resident_gap < 0 ? 0.5 : 1.25));
        stream.resident_gap = gap;
        stream.resident += std::clamp(stream.resident_gain * gap, -stream.resident / 2,
                                      stream.resident + stream.admitted_in_cycle);
        stream.admitted_in_cycle = 0;
    }
}

double System::settled_throughput(std::size_t k, const Signals& signals) const {
    return (signals.present + streams_[k].small_count) * streams_[k].turnover;
}

double System::throughput(std::size_t k, const Signals& signals) const {
    return std::max({signals.admissions, signals.leaving, settled_throughput(k, signals)});
}

void System::look_back(std::size_t k, double time, double nudge) {
    Stream& stream = streams_[k];
    if (!stream.history) {
        stream.per_admission = {problem_.streams[k].stay->mean, 1};
        return;
    }
    const Presence admitted = stream.history->at(time, nudge),
                   first = setup_.cohort(k).at(time, nudge);
    stream.fixed = {admitted.present + first.present + stream.resident,
                    admitted.leaving + first.leaving};
    stream.per_admission = {0, 0};
    const double work = 10.0 * static_cast<double>(stream.history->cell_count());
    effort_ += work;
    pacer_.pulse(work);
}

Parabola System::newest_cell(std::size_t k, const StepFormula& formula, double last) const {
    return Parabola::through(
        nodes_.newest()[k].admissions, last,
        formula.average[0] * last +
            nodes_.weigh_before_trial(k, &Signals::admissions, formula.average));
}

void System::add_newest_cell(std::size_t k, const StepFormula& formula) {
    Stream& stream = streams_[k];
    const auto integrals = setup_.kernel(k).at(formula.width, -time_fuzz(formula.time));
    const Presence known =
        Admissions::of_newest(newest_cell(k, formula, 0), formula.width, integrals, stream.lasting);
    stream.fixed.present += known.present, stream.fixed.leaving += known.leaving;
    stream.per_admission = Admissions::of_newest(Parabola::through(0, 1, formula.average[0]),
                                                 formula.width, integrals, stream.lasting);
}

/// Sets what follows from a stream's admission rate.
void System::follow(std::size_t k, double admissions) {
    const Stream& stream = streams_[k];
    Signals& signals = nodes_.trial()[k];
    const double leaving =
        std::max(0.0, stream.fixed.leaving + stream.per_admission.leaving * admissions);
    signals.admissions = admissions;
    signals.present =
        std::max(0.0, stream.fixed.present + stream.per_admission.present * admissions);
    // Stays that take no time leave at once, and never trouble the closure.
    signals.leaving = leaving + (1 - stream.lasting) * admissions;
    // An empty station has no hazard of its own; any rounding left in it drains at the mean rate.
    const double trace = 1e-7 * stream.small_count;
    stream.flow->present = signals.present;
    stream.flow->hazard =
        (leaving + trace / problem_.streams[k].stay->mean) / (signals.present + trace);
}

/// Tells the closure who asks for a server: equation (34), less those who still hold one.
void System::offer(std::size_t k) {
    const Stream& stream = streams_[k];
    Flow& flow = *stream.flow;
    const auto is_inside = [&](const Problem::Link& source) {
        return stream.traits.follows_links && streams_[source.stream].group == stream.group;
    };
    flow.offered = nodes_.trial()[k].external = stream.external;
    for (const Problem::Link& source : problem_.streams[k].sources)
        if (!is_inside(source) && (source.stream != k || stream.returning == 0))
            flow.offered += source.probability * nodes_.trial()[source.stream].leaving;
    for (const Problem::Link& source : problem_.streams[k].overflow_sources)
        if (const Signals& refusing = nodes_.trial()[source.stream]; !is_inside(source))
            flow.offered += source.probability * refusing.offered * refusing.blocked;
    flow.lasting = stream.lasting;
    // A stay that takes no time is followed at once by the next, if there is one.
    const double takes_hold = stream.lasting / (1 - stream.returning * (1 - stream.lasting));
    flow.births = flow.offered * takes_hold;
    flow.staying = stream.returning * takes_hold;
}

/// Reads the closure's answer, and returns the admission rate.
double System::admit(std::size_t k) {
    const Stream& stream = streams_[k];
    const Flow& flow = *stream.flow;
    Signals& signals = nodes_.trial()[k];
    signals.offered = flow.offered + flow.routed, signals.blocked = flow.blocked,
    signals.carried = flow.carried;
    if (stream.returning == 0) return signals.offered * flow.admitted;

    // One who returns at once has just freed a server, and is refused only if servers have dropped.
    const double returns = stream.returning * signals.leaving;
    const double refused = flow.overfull * stream.returning *
                           (signals.leaving - (1 - stream.lasting) * signals.admissions);
    const double asking = flow.offered + 1e-7 * stream.small_count * stream.turnover;
    signals.offered += returns;
    signals.blocked = (asking * flow.blocked + refused) / (asking + returns);
    return flow.offered * flow.admitted + returns - refused;
}

/// One Gauss-Seidel pass over the stations, from `guess_` to `image_`.
bool System::sweep(bool stepping) {
    for (std::size_t k = 0; k < streams_.size(); ++k) follow(k, guess_[k]);
    for (std::size_t g = 0; g < groups_.size(); ++g) {
        const Group& group = groups_[g];
        for (const std::size_t k : group.streams) offer(k);
        if (!stepping)
            group.closure->observe(servers_[g].data(), flows_[g].data());
        else if (!group.closure->solve(flows_[g].data()))
            return false;
        for (const std::size_t k : group.streams) follow(k, image_[k] = admit(k));
        effort_ += 500.0 * static_cast<double>(group.streams.size());
        pacer_.pulse(group.closure->cost());
    }
    return true;
}

/// Solves for the admission rates. Usually the predicted ones are so close that one sweep does.
bool System::settle(bool stepping) {
    // Without memory, or at a jump, a shorter step would not help.
    const int most_sweeps = stepping && setup_.has_memory() ? 30 : 5000;
    anderson_.restart();
    for (int count = 0; count < most_sweeps; ++count) {
        if (!sweep(stepping)) return false;
        double gain = 0, residual = 0;
        for (std::size_t k = 0; k < streams_.size(); ++k) {
            const Stream& stream = streams_[k];
            const Problem::Stream& given = problem_.streams[k];
            // How much of an error in admissions can come back, through hazard, mix or routing.
            const Presence slope = stream.per_admission;
            double returned = std::abs(slope.leaving - stream.flow->hazard * slope.present);
            if (setup_.admits_all()) returned = 0;
            if (groups_[stream.group].streams.size() > 1 && stream.history)
                returned += stream.flow->hazard * slope.present;
            for (const Problem::Link& destination : given.destinations)
                returned += destination.probability * (slope.leaving + 1 - stream.lasting);
            gain = std::max(gain, returned);
            const double rate = throughput(k, nodes_.trial()[k]);
            if (count == 0) scale_[k] = rate;
            const double gap = std::abs(image_[k] - guess_[k]) / rate;
            if (std::isnan(gap)) return false;
            residual = std::max(residual, gap);
        }
        // `mol` takes its blocking straight from the number present, which the guess moves.
        const double direct = setup_.admits_all() ? 1 : 0;
        const double allowed = setup_.has_memory() ? 0.3 * accuracy_ : 1e-10;
        if (residual <= 1e-12 || residual * (direct + gain / std::max(1 - gain, 1e-5)) <= allowed)
            return true;
        anderson_.advance(guess_, image_, scale_);
    }
    return false;
}

void System::restart(double time) {
    for (std::size_t g = 0; g < groups_.size(); ++g)
        servers_[g] = servers_of(groups_[g], problem_, time);
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        look_back(k, time, time_fuzz(problem_.span.periodic ? problem_.end() : time));
        streams_[k].external = problem_.streams[k].arrivals->at(time);
        guess_[k] = nodes_.newest()[k].admissions;
    }
    if (!settle(false))
        throw ConvergenceError("the routed arrival rates have no solution at time " + text(time) +
                               "; check routing for a loop that nobody leaves");
    nodes_.forget();
    nodes_.push(time);
}

double System::attempt(const StepFormula& formula) {
    const double nudge = -time_fuzz(problem_.span.periodic ? problem_.end() : formula.time);
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        Stream& stream = streams_[k];
        look_back(k, formula.time, nudge);
        if (stream.history) add_newest_cell(k, formula);
        stream.external = problem_.streams[k].arrivals->before(formula.time);
        stream.predicted = nodes_.weigh(k, formula.predictor);
        guess_[k] = std::max(0.0, stream.predicted.admissions);
    }

    for (const Group& group : groups_) group.closure->prepare(formula);
    if (!settle(true)) return infinity;

    double error = 0;
    for (const Group& group : groups_)
        error = std::max(error, group.closure->deviation() * formula.error_factor);
    for (std::size_t k = 0; k < streams_.size(); ++k)
        error = std::max(error, step_error(k, formula));
    // Shorter steps cannot beat rounding. If that is too coarse, the two marches will disagree.
    double attainable = accuracy_;
    for (std::size_t k = 0; setup_.has_memory() && k < streams_.size(); ++k)
        attainable = std::max(attainable, 10 * streams_[k].history->noise() /
                                              settled_throughput(k, nodes_.trial()[k]));
    return error / attainable;
}

double System::step_error(std::size_t k, const StepFormula& formula) {
    Stream& stream = streams_[k];
    const Signals &now = nodes_.trial()[k], &predicted = stream.predicted;
    const double count = now.present + stream.small_count;
    // Over a very short step, an error in a rate moves too few customers to matter.
    const double rate = throughput(k, now) + 0.03 * count / formula.width;
    double surprise = std::max({std::abs(now.blocked - predicted.blocked),
                                std::abs(now.present - predicted.present) / count,
                                std::abs(now.carried - predicted.carried) / count,
                                0.25 * std::abs(now.admissions - predicted.admissions) / rate,
                                0.25 * std::abs(now.leaving - predicted.leaving) / rate});

    // Stays that end together can leave between the nodes, unseen by the closure. The history
    // counts
    // them all the same, so a new gap between the two betrays them. Blocking feels single
    // customers.
    if (stream.leaves_in_bursts) {
        const double unseen = (now.carried - now.present) - (predicted.carried - predicted.present);
        const double noise =
            (100 * stream.history->noise() / stream.turnover + 0.05 * accuracy_ * count);
        surprise = std::max(surprise,
                            (std::abs(unseen) - noise) * (now.blocked + 1 / std::sqrt(count + 1)));
    }

    // A burst can fall between the nodes, but not hide from the integral of the arrival rate.
    const Curve& arrivals = *problem_.streams[k].arrivals;
    double sampled = formula.average[0] * stream.external;
    for (std::size_t node = 1; node <= formula.order; ++node)
        sampled += formula.average[node] * nodes_.at(node - 1, k).external;
    const double missed = arrivals.average(nodes_.now(), formula.time) - sampled;
    stream.average_offered = missed + formula.average[0] * now.offered +
                             nodes_.weigh_before_trial(k, &Signals::offered, formula.average);

    // The history keeps a parabola, which the step's own polynomial may outdo.
    const NodeWeights& early = formula.gauss_points[0];
    const Parabola cell = newest_cell(k, formula, now.admissions);
    const double unresolved = early[0] * now.admissions +
                              nodes_.weigh_before_trial(k, &Signals::admissions, early) -
                              (cell.mean - 0.7745966692414834 * cell.tilt + 0.4 * cell.bow);
    return std::max({surprise * formula.error_factor, std::abs(missed) / (rate + now.offered),
                     0.25 * std::abs(unresolved) / rate});
}

void System::accept(const StepFormula& formula) {
    for (const Group& group : groups_) group.closure->accept();
    for (std::size_t k = 0; k < streams_.size(); ++k) {
        Stream& stream = streams_[k];
        if (!stream.history) continue;
        const Signals& now = nodes_.trial()[k];
        const Parabola cell = newest_cell(k, formula, now.admissions);
        stream.admitted_in_cycle += cell.mean * formula.width;
        stream.history->append(formula.time, cell, settled_throughput(k, now));
    }
    nodes_.push(formula.time);
}

}  // namespace lossq::detail
