// Stays made from other stays.
#include <algorithm>
#include <cmath>
#include <lossq/service.hpp>
#include <numeric>
#include <utility>

#include "model/access.hpp"
#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq {
namespace {

using namespace detail;
using SharedLaw = std::shared_ptr<const StayLaw>;

/// Stays that end within this share of a turnaround after it are taken to end with it.
constexpr double indistinct_share = 1e-10;

/// `weights` sum to 1. Any dependence on the time of arrival is left out.
StayLaw mixed(const std::vector<double>& weights, const std::vector<const StayLaw*>& laws) {
    StayLaw law{"Mixture", 0, 0, {}, {}};
    std::vector<Atom> atoms;
    for (std::size_t i = 0; i < laws.size(); ++i) {
        if (weights[i] == 0) continue;
        law.mean += weights[i] * laws[i]->mean;
        for (const auto& part : laws[i]->parts)
            law.parts.push_back({weights[i] * part.weight, part.law});
        for (const Atom& atom : laws[i]->atoms.all())
            atoms.push_back({atom.value, weights[i] * atom.weight});
    }
    for (std::size_t i = 0; i < laws.size(); ++i) {
        const double ratio = laws[i]->mean / law.mean;
        law.scv += weights[i] * (laws[i]->scv * square(ratio) + square(ratio - 1));
    }
    law.atoms = Atoms(std::move(atoms));
    return law;
}

std::vector<const StayLaw*> laws_of(const std::vector<Service>& services) {
    std::vector<const StayLaw*> laws;
    for (const Service& service : services) laws.push_back(Access::law(service).get());
    return laws;
}

std::vector<double> as_shares(std::vector<double> weights) {
    const double total = sum_of(weights);
    for (double& weight : weights) weight /= total;
    return weights;
}

std::shared_ptr<const Curve> index_by_time(const std::vector<double>& times,
                                           std::optional<double> period) {
    std::vector<double> indices(times.size());
    std::iota(indices.begin(), indices.end(), 0.0);
    return Access::curve(Rate::piecewise(times, indices, period));
}

/// Where components depend on the time of arrival, the mixture has a part for each stretch of time
/// in which none of them changes.
void mix_by_arrival(StayLaw& law, const std::vector<double>& weights,
                    const std::vector<const StayLaw*>& components) {
    std::vector<double> times;
    double period = 0;
    for (std::size_t i = 0; i < components.size(); ++i) {
        const auto& index = components[i]->part_index;
        if (!index) continue;
        if (!times.empty() && index->period() != period)
            throw InvalidArgument(indexed("components", i) +
                                  " must have the same period as each ByArrival before it");
        period = index->period();
        for (const Curve::Piece& piece : index->pieces()) times.push_back(piece.begin);
    }
    if (times.empty()) return;
    std::sort(times.begin(), times.end());
    times.erase(std::unique(times.begin(), times.end()), times.end());
    law.name = "ByArrival";
    law.part_index = index_by_time(times, period > 0 ? std::optional(period) : std::nullopt);
    for (const double time : times) {
        std::vector<const StayLaw*> holding;
        for (const StayLaw* component : components)
            holding.push_back(&component->admitted_at(time));
        law.by_arrival.push_back(std::make_shared<const StayLaw>(mixed(weights, holding)));
    }
}

/// `change` applied to a law, and to its part for each time of arrival.
template <class Change>
StayLaw throughout(const StayLaw& law, Change change) {
    StayLaw changed = change(law);
    changed.part_index = law.part_index;
    for (const SharedLaw& part : law.by_arrival)
        changed.by_arrival.push_back(std::make_shared<const StayLaw>(change(*part)));
    return changed;
}

struct Stretch {
    ContinuousLaw operator()(GammaLaw law) const { return GammaLaw{law.shape, law.scale * factor}; }
    ContinuousLaw operator()(WeibullLaw law) const {
        return WeibullLaw{law.shape, law.scale * factor};
    }
    ContinuousLaw operator()(LogNormalLaw law) const {
        return LogNormalLaw{law.log_mean + std::log(factor), law.log_sd};
    }
    ContinuousLaw operator()(const PhaseTypeLaw& evolution) const {
        PhaseLaw law = evolution->law();
        for (double& rate : law.exit_rate) rate /= factor;
        for (PhaseLaw::Move& move : law.moves) move.rate /= factor;
        return std::make_shared<const PhaseEvolution>(std::move(law));
    }
    ContinuousLaw operator()(const TabulatedLaw& table) const {
        std::vector<Panel> panels = table->all();
        for (Panel& panel : panels) panel.begin *= factor, panel.width *= factor;
        return std::make_shared<const Panels>(std::move(panels));
    }

    double factor;
};

StayLaw stretched(const StayLaw& law, double factor) {
    check_duration("the mean of the scaled stay", law.mean * factor);
    std::vector<Atom> atoms = law.atoms.all();
    for (Atom& atom : atoms) atom.value *= factor;
    StayLaw longer{law.name, law.mean * factor, law.scv, law.parts, Atoms(std::move(atoms))};
    for (StayLaw::Part& part : longer.parts) part.law = std::visit(Stretch{factor}, part.law);
    return longer;
}

/// The continuous parts become one table that is level until `delay`.
StayLaw delayed(const StayLaw& law, double delay) {
    const double mean = law.mean + delay;
    check_duration("the mean with the turnaround", mean);
    StayLaw later{"a stay with a turnaround", mean, law.scv * square(law.mean / mean), {}, {}};
    std::vector<Atom> atoms = law.atoms.all();
    for (Atom& atom : atoms) atom.value += delay;

    std::vector<Panel> panels = {{0, delay, {1}}};
    double weight = 0;
    const Panels continuous = law.continuous_panels();
    for (Panel panel : continuous.all()) {
        if (panel.end() <= indistinct_share * delay) continue;
        if (panels.size() == 1) weight = panel.coefficient[0];
        if (!(weight > 0)) break;
        const double begin = panels.back().end();
        panel.width = panel.end() + delay - begin, panel.begin = begin;
        for (double& term : panel.coefficient) term /= weight;
        if (panel.width > 0) panels.push_back(panel);
    }
    if (weight > 0) later.parts = {{weight, std::make_shared<const Panels>(std::move(panels))}};
    // A density that is infinite at 0 leaves some weight there.
    const double at_once = law.continuous_survival(-1) - weight;
    if (at_once > indistinct_share)
        atoms.push_back({delay, at_once});
    else if (weight > 0)
        later.parts[0].weight += at_once;
    later.atoms = Atoms(std::move(atoms));
    return later;
}

}  // namespace

Service Service::mixture(const std::vector<double>& weights,
                         const std::vector<Service>& components) {
    check_same_length("weights", weights.size(), "components", components.size());
    check_shares_of_one("weights", weights);
    const std::vector<double> shares = as_shares(weights);
    StayLaw law = mixed(shares, laws_of(components));
    mix_by_arrival(law, shares, laws_of(components));
    return Service(std::move(law));
}

Service Service::by_arrival(const std::vector<double>& times, const std::vector<Service>& services,
                            std::optional<double> period, const std::vector<double>& weights) {
    check_same_length("times", times.size(), "services", services.size());
    check_limit(static_cast<double>(times.size()), limits::stays_by_arrival, "services");
    const auto index = index_by_time(times, period);
    for (std::size_t i = 0; i < services.size(); ++i)
        if (services[i].law_->part_index)
            throw InvalidArgument(indexed("services", i) +
                                  " must not itself depend on the time of arrival; list its parts "
                                  "among the services");
    std::vector<double> shares = weights;
    if (weights.empty()) {
        shares.assign(times.size(), 1);
        for (std::size_t i = 0; period && i < times.size(); ++i)
            shares[i] = (i + 1 < times.size() ? times[i + 1] : times[0] + *period) - times[i];
    }
    check_same_length("weights", shares.size(), "services", services.size());
    check_all_non_negative("weights", shares);
    if (sum_of(shares) == 0) refuse("the sum of weights", 0, "positive");

    StayLaw pooled = mixed(as_shares(shares), laws_of(services));
    pooled.name = "ByArrival";
    pooled.part_index = index;
    for (const Service& service : services) pooled.by_arrival.push_back(service.law_);
    return Service(std::move(pooled));
}

Service Service::scaled(double factor) const {
    check_duration("factor", factor);
    return Service(throughout(*law_, [=](const StayLaw& law) { return stretched(law, factor); }));
}

Service Service::with_turnaround(double turnaround) const {
    check_non_negative("turnaround", turnaround);
    if (turnaround == 0) return *this;
    return Service(throughout(*law_, [=](const StayLaw& law) { return delayed(law, turnaround); }));
}

}  // namespace lossq
