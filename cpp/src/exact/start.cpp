#include "exact/start.hpp"

#include <map>
#include <numeric>
#include <utility>

namespace lossq::detail {

std::vector<double> starting_distribution(const Problem& problem, const StateSpace& space,
                                          Pacer& pacer) {
    // Each customer added leads to states that none before could reach, so one array serves.
    std::vector<double> probability(space.size());
    std::vector<std::size_t> support = {0}, next;
    probability[0] = 1;
    const auto add_customer = [&](std::size_t stream, const std::vector<double>& phase_weights) {
        const double total = std::accumulate(phase_weights.begin(), phase_weights.end(), 0.0);
        for (const std::size_t index : support) {
            const double chance = std::exchange(probability[index], 0.0) / total;
            StateSpace::State state = space.state(index);
            for (std::size_t phase = 0; phase < phase_weights.size(); ++phase) {
                if (chance * phase_weights[phase] < 1e-24) continue;
                space.add(state, space.slots_of(stream)[phase], 1);
                const std::size_t reached = space.index(state);
                if (probability[reached] == 0) next.push_back(reached);
                probability[reached] += chance * phase_weights[phase];
                space.add(state, space.slots_of(stream)[phase], -1);
            }
            pacer.pulse(200);
        }
        support = std::exchange(next, {});
    };
    for (std::size_t k = 0; k < problem.streams.size(); ++k) {
        const Initial& initial = problem.streams[k].initial;
        const StayLaw& stay = *problem.streams[k].stay;
        if (initial.count > 0 && initial.elapsed.empty()) {
            const PhaseLaw law = space.phases(k).entered_as(stay);
            const std::vector<double> equilibrium = law.time_in_phases(law.initial);
            for (std::int64_t i = 0; i < initial.count; ++i) add_customer(k, equilibrium);
        }
        std::map<const StayLaw*, PhaseEvolution> evolutions;
        for (const double elapsed : initial.elapsed) {
            const StayLaw& part = stay.admitted_at(-elapsed);
            const auto found =
                evolutions.try_emplace(&part, space.phases(k).entered_as(part)).first;
            add_customer(k, found->second.after(elapsed));
        }
    }
    return probability;
}

}  // namespace lossq::detail
