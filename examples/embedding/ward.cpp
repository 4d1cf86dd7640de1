// The paper's queue from C++: prints the peak blocking, the share lost, and the servers for 1%.
#include <algorithm>
#include <iomanip>
#include <iostream>
#include <lossq/lossq.hpp>

int main() {
    const auto ward = lossq::Model::queue(100, lossq::Rate::sinusoid(35, 0.5, 24),
                                          lossq::Service::lognormal(4, 2));
    const lossq::Result result = lossq::solve(ward, 96, 1.0 / 12);

    lossq::PlanRequest request;
    request.target = {0.01};
    request.step = 1.0 / 12;
    request.horizon = 96;

    std::cout << std::setprecision(12)
              << *std::max_element(result.blocking.begin(), result.blocking.end()) << ' '
              << result.lost_share[0] << ' ' << lossq::plan_capacity(ward, request).servers[0]
              << '\n';
}
