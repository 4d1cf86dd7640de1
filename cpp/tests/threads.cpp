// The threaded paths, for the thread sanitizer.
#include <lossq/lossq.hpp>
#include <string>
#include <thread>

#include "check.h"

using namespace lossq;

namespace {

void run_everything(const std::vector<Model>& models) {
    BatchOptions batch;
    batch.threads = 3;
    const std::vector<Result> results = solve_many(models, 24, 1, batch);
    for (std::size_t i = 0; i < models.size(); ++i)
        CHECK(results[i].blocking == solve(models[i], 24, 1).blocking);

    SimulateOptions one, many;
    one.threads = 1, many.threads = 4;
    CHECK(simulate(models[0], 24, 1, 100, 1, one).busy ==
          simulate(models[0], 24, 1, 100, 1, many).busy);

    const std::vector<Result> swept = sweep(models[0], {{10}, {11}, {12}}, 24, 1, batch);
    CHECK_NEAR(swept[2].lost_share[0], results[2].lost_share[0], 1e-3);

    std::string outcome;
    try {
        many.progress = [](double) { return false; };
        simulate(models[0], 24, 1, 1'000'000'000, 1, many);
    } catch (const Cancelled&) {
        outcome = "cancelled";
    }
    try {
        batch.method = Method::exact;
        solve_many(models, 24, 1, batch);
    } catch (const InvalidArgument& error) {
        outcome += std::string(" ") + error.what();
    }
    CHECK(outcome.rfind("cancelled models[0]: ", 0) == 0);
}

}  // namespace

int main() {
    const Service stay = Service::lognormal(4, 2);
    std::vector<Model> models;
    for (int servers = 10; servers < 30; ++servers)
        models.push_back(Model::queue(servers, Rate::sinusoid(5, 0.5, 24), stay));
    std::thread other(run_everything, std::cref(models));
    run_everything(models);
    other.join();
}
