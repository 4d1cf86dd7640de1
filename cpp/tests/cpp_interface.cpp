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

}  // namespace

int main() {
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
