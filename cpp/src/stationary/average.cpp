#include "stationary/average.hpp"

#include "support/numbers.hpp"
#include "transient/system.hpp"

namespace lossq::detail {

Average::Average(const Problem& periodic, bool unlimited, Pacer& pacer)
    : problem(periodic.averaged()) {
    Problem solved = problem;
    if (unlimited && problem.has_routing)
        for (Problem::Pool& pool : solved.pools)
            pool.servers = std::make_shared<const Curve>(Curve::constant(1e15));
    const Setup setup(solved, Method::psa, 0, pacer);
    System system(solved, setup, 0, pacer);
    system.restart(0);
    for (const Signals& each : system.nodes().newest())
        steady.push_back(
            {each.external, each.offered, each.blocked, each.admissions, each.present});

    double present = 0, entering = 0;
    for (std::size_t k = 0; k < steady.size(); ++k) {
        if (unlimited && problem.has_routing && steady[k].blocked > 0)
            throw ConvergenceError(
                "routing lets nobody leave, so without blocking the load has no limit");
        double leaving = 1;
        for (const Problem::Link& source : problem.streams[k].sources)
            if (source.stream == k) leaving -= source.probability;
        memory = std::max(memory, problem.streams[k].stay->mean / std::max(leaving, 1e-3));
        present += steady[k].present, entering += steady[k].external;
    }
    memory = std::max(memory, share(present, entering));
}

}  // namespace lossq::detail
