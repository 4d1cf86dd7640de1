// Waiting lines against closed forms, and through varied models so that the sanitizers see them.
#include <lossq/lossq.hpp>

#include "check.h"

using namespace lossq;

namespace {

const Service unit_stay = Service::exponential(1);

void test_a_time_out() {
    Waiting waiting;
    waiting.patience = Service::deterministic(0.5);
    const Model model = Model::queue(10, 10, unit_stay, {}, waiting);
    const Result cycle = solve_periodic(model, 4, 1);
    CHECK_NEAR(cycle.delayed_share[0], 1 - 0.378896, 1e-3);
    CHECK_NEAR(cycle.abandoned_share[0], 0.103517, 1e-3);
    CHECK_NEAR(cycle.queue.back(), 1.8116, 0.01);
    const Result simulated = simulate_cycle(model, cycle, 1, 4000, 1);
    CHECK_NEAR(simulated.abandoned_share[0], 0.103517, 5 * simulated.abandoned_share_stderr[0]);
}

/// With a patience like the stay, all leave at the rate 1, in line or not, whatever the servers.
void test_the_number_in_the_system_ignores_a_schedule() {
    const Model model = Model::queue(Servers::piecewise({0, 1, 2}, {3, 0, 6}, 3), 5, unit_stay, 8)
                            .with_waiting(0, Waiting{1000, unit_stay});
    SolveOptions exact;
    exact.method = Method::exact;
    for (const auto& [result, bound] : {std::pair(solve(model, 6, 0.5), 0.02),
                                        {solve(model, 6, 0.5, exact), 1e-4},
                                        {simulate(model, 6, 0.5, 10000, 1), 0.12}})
        for (std::size_t i = 0; i < result.time.size(); ++i)
            CHECK_NEAR(result.present[i] + result.queue[i], 5 + 3 * exp(-result.time[i]), bound);
}

void test_priorities_with_general_stays() {
    const Rate day = Rate::sinusoid(2, 0.5, 8);
    const Model model =
        Model::multi_class(5, {CustomerClass(day, Service::gamma(1, 0.5), 1, 3, Waiting{4, {}, 1}),
                               CustomerClass(day, Service::lognormal(1, 2), 1, 4,
                                             Waiting{9, Service::weibull(1, 2)})})
            .with_answer_times({0.1, 0.5});
    const Result solved = solve(model, 16, 1), simulated = simulate(model, 16, 1, 2000, 1);
    for (std::size_t k = 0; k < 2; ++k) {
        CHECK_NEAR(solved.delayed_share[k], simulated.delayed_share[k], 0.04);
        CHECK_NEAR(solved.service_level[k], simulated.service_level[k], 0.04);
    }
}

void test_a_large_visit_holds_back_those_behind() {
    LineVisits visits{{0, 1, 2, 2}, {4, 1, 1, 1}};
    visits.sizes = {1, 2, 1, 1}, visits.room = {9, 9, 9, 0};
    CHECK(replay_line(visits, 2).waits == (std::vector<double>{0, 3, 3, 0}));
    CHECK(replay_line(visits, Servers::piecewise({0, 3}, {2, 4})).waits ==
          (std::vector<double>{0, 2, 1, 0}));
    visits.patience = draw_patience(Service::deterministic(2), 4, 0);
    const LineReplay found = replay_line(visits, 2);
    CHECK(found.waits == (std::vector<double>{0, 2, 1, 0}));
    CHECK(found.is_abandoned == (std::vector<std::uint8_t>{0, 1, 0, 0}));
}

}  // namespace

int main() {
    test_a_large_visit_holds_back_those_behind();
    test_a_time_out();
    test_the_number_in_the_system_ignores_a_schedule();
    test_priorities_with_general_stays();
    return 0;
}
