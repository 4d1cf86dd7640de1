#include "exact/stream_phases.hpp"

#include <algorithm>

#include "support/checks.hpp"
#include "support/limits.hpp"

namespace lossq::detail {
namespace {

bool is_same(const StayLaw::Shape& a, const StayLaw::Shape& b) {
    if (a.index() != b.index()) return false;
    if (const auto* gamma = std::get_if<GammaLaw>(&a))
        return gamma->shape == std::get<GammaLaw>(b).shape &&
               gamma->scale == std::get<GammaLaw>(b).scale;
    const PhaseLaw &one = std::get<PhaseTypeLaw>(a)->law(),
                   &other = std::get<PhaseTypeLaw>(b)->law();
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
    if (!law.phase_count())
        throw InvalidArgument("method 'exact' needs a phase-type service, got " + law.name +
                              (stream.empty() ? "" : " for '" + stream + "'") +
                              "; fit_phase_type(service) gives one with the same two or three "
                              "moments, or use method 'chain', or simulate");
    for (const StayLaw::Part& part : law.parts) {
        if (find(part.shape)) continue;
        const StayLaw alone{"", 0, 0, {{1, part.shape}}, {}};
        const std::size_t begin = all_.size();
        check_limit(static_cast<double>(begin) + *alone.phase_count(), limits::phases,
                    "phases at one station", "use method 'chain', or simulate");
        all_.add_branch(1, alone.phases());
        branches_.push_back({part.shape, begin, all_.size()});
    }
}

const StreamPhases::Branch* StreamPhases::find(const StayLaw::Shape& shape) const {
    for (const Branch& branch : branches_)
        if (is_same(branch.shape, shape)) return &branch;
    return nullptr;
}

PhaseLaw StreamPhases::entered_as(const StayLaw& law) const {
    PhaseLaw entered = all_;
    entered.initial.assign(all_.size(), 0.0);
    for (const StayLaw::Part& part : law.parts) {
        const Branch& branch = *find(part.shape);
        for (std::size_t phase = branch.begin; phase < branch.end; ++phase)
            entered.initial[phase] += part.weight * all_.initial[phase];
    }
    return entered;
}

}  // namespace lossq::detail
