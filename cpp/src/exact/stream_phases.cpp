#include "exact/stream_phases.hpp"

#include <algorithm>

#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq::detail {
namespace {

bool is_same(const PhaseLaw& one, const PhaseLaw& other) {
    return one.initial == other.initial && one.exit_rate == other.exit_rate &&
           std::equal(one.moves.begin(), one.moves.end(), other.moves.begin(), other.moves.end(),
                      [](const PhaseLaw::Move& x, const PhaseLaw::Move& y) {
                          return x.from == y.from && x.to == y.to && x.rate == y.rate;
                      });
}

}  // namespace

StreamPhases::StreamPhases(const Problem::Stream& stream) {
    for (const auto& part : stream.stay->by_arrival) add_branches(*part, stream.name);
    add_branches(*stream.stay, stream.name);
}

void StreamPhases::add_branches(const StayLaw& law, const std::string& stream) {
    const auto has_phases = [](const StayLaw::Part& part) { return phase_form(part.law); };
    if (!law.atoms.empty() || !std::all_of(law.parts.begin(), law.parts.end(), has_phases))
        throw InvalidArgument("method 'exact' needs a phase-type service, got " + law.name +
                              (stream.empty() ? "" : " for '" + stream + "'") +
                              "; fit_phase_type(service) gives one with the same two or three "
                              "moments, or use method 'chain', or simulate");
    for (const StayLaw::Part& part : law.parts) {
        const PhaseForm form = *phase_form(part.law);
        if (form.count <= limits::phases && find(part.law)) continue;
        const std::size_t begin = all_.size();
        check_limit(static_cast<double>(begin) + form.count, limits::phases,
                    "phases at one station", "use method 'chain', or simulate");
        branches_.push_back({part.law.index(), form.build(), begin});
        all_.add_branch(1, branches_.back().phases);
    }
}

const StreamPhases::Branch* StreamPhases::find(const ContinuousLaw& law) const {
    const PhaseLaw phases = phase_form(law)->build();
    for (const Branch& branch : branches_)
        if (branch.kind == law.index() && is_same(branch.phases, phases)) return &branch;
    return nullptr;
}

PhaseLaw StreamPhases::entered_as(const StayLaw& law) const {
    PhaseLaw entered = all_;
    entered.initial.assign(all_.size(), 0.0);
    for (const StayLaw::Part& part : law.parts) {
        const Branch& branch = *find(part.law);
        for (std::size_t phase = branch.begin; phase < branch.begin + branch.phases.size(); ++phase)
            entered.initial[phase] += part.weight * all_.initial[phase];
    }
    return entered;
}

}  // namespace lossq::detail
