// Takes the solvers through varied models, mainly so that the sanitizers see every path.
#include <lossq/lossq.hpp>

#include "check.h"

using namespace lossq;

namespace {

void check_close(const Result& found, const Result& expected, double bound) {
    CHECK(found.blocking.size() == expected.blocking.size());
    for (std::size_t i = 0; i < found.blocking.size(); ++i)
        CHECK_NEAR(found.blocking[i], expected.blocking[i], bound);
}

SolveOptions by(Method method) {
    SolveOptions options;
    options.method = method;
    return options;
}

std::vector<Model> kinds_with(const Service& stay) {
    const Servers shifts = Servers::piecewise({0, 3, 5}, {9, 0, 6}, 8);
    const Rate rate = Rate::sinusoid(4, 1, 8),
               burst = Rate::piecewise({0, 1.3, 1.4}, {1, 200, 0}, 8);
    const Model queue = Model::queue(shifts, rate, stay, Initial::from_elapsed({0, 0.4, 0.9}));
    return {queue, Model::queue(60, Rate::interpolated({1, 4}, {0, 90}, 8), stay),
            Model::multi_class(shifts, {{rate, stay, 1, 2}, {burst, Service::exponential(1), 4}}),
            Model::network({queue, Model::queue(3, burst, stay, 4)},
                           {{0, 0, 0.2}, {0, 1, 0.4}, {1, 0, 0.3}})};
}

void test_against_exact(const Service& stay) {
    for (const Model& model : kinds_with(stay)) {
        const Result exact = solve(model, 12, 0.7, by(Method::exact));
        check_close(solve(model, 12, 0.7), exact, 0.08);
        check_close(simulate(model, 12, 0.7, 2000, 1), exact, 0.1);
    }
}

void test_cycle_is_the_limit(const Service& stay) {
    for (const Model& model : kinds_with(stay)) {
        const Result cycle = solve_periodic(model, 8, 1), long_run = solve(model, 160, 1);
        const std::size_t skipped = long_run.blocking.size() - cycle.blocking.size();
        for (std::size_t i = 0; i < cycle.blocking.size(); ++i)
            CHECK_NEAR(cycle.blocking[i], long_run.blocking[skipped + i], 2e-3);
    }
}

void test_distributions_sum_to_one(Method method) {
    const Model model = Model::multi_class(
        41, {{Rate::sinusoid(9, 1, 8), Service::erlang(1, 2), 2}, {3, Service::exponential(1), 6}});
    std::vector<double> table;
    SolveOptions options = by(method);
    options.observer = collect_distribution(table, model, 9);
    solve(model, 8, 1, options);
    double sum = 0;
    for (const double probability : table) sum += probability;
    CHECK_NEAR(sum, 9, 1e-9);
}

Model hospital(const Service& stay) {
    const Rate day = Rate::sinusoid(3, 0.5, 8);
    Stream urgent{"urgent", stay, day, {{0}}}, planned{"planned", stay, 1.0, {{0}}, 1};
    Stream boarding{"boarding", stay, 0.0, {{1}}}, pause{"pause", Service::exponential(0.5)};
    urgent.overflow = {{2, 1}}, urgent.initial = 2;
    planned.overflow = {{3, 0.5}};
    boarding.then = {{0, 0.1}};
    pause.then = {{1, 1}};
    return Model::system({{"ward", Servers::piecewise({0, 5}, {5, 4}, 8)}, {"annex", 2}},
                         {urgent, planned, boarding, pause});
}

void test_systems() {
    const Model model = hospital(Service::exponential(1)).with_demand({{0.5, 1.5}, {0.5, 0.5}});
    const Result exact = solve(model, 8, 1, by(Method::exact));
    const Result chain = solve(model, 8, 1);
    for (std::size_t i = 0; i < exact.loss_rate.size(); ++i)
        CHECK_NEAR(chain.loss_rate[i], exact.loss_rate[i], 0.02);
    const Simulated runs = simulate_until(model, 8, 1, 0.03, 1);
    const double error = runs.result.turned_away_stderr[0];
    CHECK(error < 0.004);
    CHECK_NEAR(runs.result.turned_away[0], exact.turned_away[0], 4 * error);

    const Model timed = hospital(Service::by_arrival(
        {0, 4}, {Service::quartiles(0.5, 1, 1.5), Service::gamma(0.5, 1).with_turnaround(0.1)}, 8));
    CHECK_NEAR(solve(timed, 16, 1).turned_away[0], simulate(timed, 16, 1, 2000, 1).turned_away[0],
               0.02);
    const std::vector<Result> swept =
        sweep_periodic(timed, {{4, 1}, {6, 1}, {6, Servers::unlimited()}}, 8, 1);
    CHECK(swept[0].turned_away > swept[1].turned_away && swept[2].lost[2] == 0);

    PlanRequest request;
    request.step = 1, request.period = 8, request.turned_away = 0.05, request.cost = {1, 2};
    const Plan plan = plan_capacity(timed.scaled(1.1), request);
    CHECK(plan.meets_target && plan.result.turned_away[0] <= 0.05);
}

void test_replay() {
    const Replay found = replay({0, 1, 2, 2}, {2, 3, 4, 5}, 1);
    CHECK(found.lost_times == (std::vector<double>{1, 2}) && found.lost_share == 0.5);
}

}  // namespace

int main() {
    test_systems();
    test_replay();
    test_against_exact(Service::erlang(1, 2));
    test_against_exact(Service::hyperexponential(1, 2));
    test_cycle_is_the_limit(Service::weibull(1, 3));
    test_cycle_is_the_limit(
        Service::mixture({0.5, 0.5}, {Service::empirical({0, 1, 9.5}), Service::lognormal(1, 1)}));
    for (const Method method :
         {Method::chain, Method::fpa, Method::mol, Method::psa, Method::exact})
        test_distributions_sum_to_one(method);
    try {
        Service::exponential(-1);
    } catch (const InvalidArgument&) {
        return 0;
    }
    return 1;
}
