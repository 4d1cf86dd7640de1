// Times each vector kernel against its baseline build. kernels.py compiles and runs this.
#include "kernels/kernels.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <random>
#include <vector>

using namespace lossq::detail;
using Values = std::vector<double>;

namespace {

std::mt19937 generator(1);

Values random_values(std::size_t count) {
    Values values(count);
    for (double& value : values) value = std::uniform_real_distribution<>(0.1, 1)(generator);
    return values;
}

/// Prints the name, the two times in seconds, and the largest relative difference in results.
template <class Call>
void compare(const char* name, std::size_t outputs, Call call) {
    const Kernels* const builds[] = {&baseline_kernels, &avx2_kernels};
    Values results[] = {Values(outputs), Values(outputs)};
    double best[] = {1e9, 1e9}, difference = 0;
    constexpr int rounds = 100, calls = 500;
    for (int round = 0; round < 2 * rounds; ++round) {
        const auto start = std::chrono::steady_clock::now();
        for (int i = 0; i < calls; ++i) call(*builds[round % 2], results[round % 2].data());
        const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
        best[round % 2] = std::min(best[round % 2], took.count() / calls);
    }
    for (std::size_t i = 0; i < outputs; ++i)
        difference = std::max(difference, std::abs(results[1][i] / results[0][i] - 1));
    std::printf("%s %g %g %g\n", name, best[0], best[1], difference);
}

void compare_history() {
    constexpr std::uint32_t count = 64;
    Values edges, inverse_width(count, 1.0);
    std::vector<KernelPanel> panels(count);
    std::vector<Joint> joints;
    for (std::uint32_t i = 0; i < count; ++i) {
        edges.push_back(i);
        for (auto& row : panels[i].coefficient) std::copy_n(random_values(4).data(), 4, row);
        if (i % 2 == 0) joints.push_back({{0.3, 0.2, 0.1, 0}, double(i), 0});
    }
    edges.push_back(INFINITY);
    const KernelTable table{edges.data(), inverse_width.data(), panels.data(), count};
    compare("look_up", 4, [&](const Kernels& k, double* out) { k.look_up(table, 20.4, 0, out); });
    compare("sum_history", 2, [&](const Kernels& k, double* out) {
        k.sum_history(table, joints.data(), joints.size(), 62.7, 0, out);
    });
}

void compare_atoms() {
    constexpr std::size_t count = 200;
    Values values, weights = random_values(count);
    std::vector<std::uint32_t> cursors(count);
    std::vector<TotalCell> cells;
    for (std::size_t i = 0; i < count; ++i) values.push_back(0.2 * double(i + 1));
    for (int i = 0; i < 50; ++i) cells.push_back({double(i), {double(i), 0.9, 0.07, 0.03}});
    cells.push_back({INFINITY, {}});
    const AtomTable atoms{values.data(), weights.data(), cursors.data(), count};
    compare("sum_atoms", 2, [&](const Kernels& k, double* out) {
        k.sum_atoms(atoms, cells.data(), 50, 49.5, 0, out);
    });
}

void compare_chain() {
    constexpr std::size_t n = 200;
    Values a = random_values(n), b = random_values(n), scratch(n), weights = random_values(5);
    const double* const rows[] = {a.data(), b.data(), a.data(), b.data(), a.data()};
    compare("combine", n,
            [&](const Kernels& k, double* out) { k.combine(rows, weights.data(), 5, n, out); });
    compare("distance", 1,
            [&](const Kernels& k, double* out) { *out = k.distance(a.data(), b.data(), n); });
    compare("dot", 1, [&](const Kernels& k, double* out) { *out = k.dot(a.data(), b.data(), n); });
    compare("moments", 2, [&](const Kernels& k, double* out) { k.moments(a.data(), n, out); });
    compare("solve_birth_death", n, [&](const Kernels& k, double* out) {
        k.solve_birth_death(10, {0, n - 1, 35, 0.25, 0.25}, n, a.data(), out, scratch.data());
    });
}

void compare_exact() {
    constexpr std::uint32_t count = 500;
    Values rates = random_values(400), in = random_values(4 * count + 100), error(4 * count);
    std::vector<BlockEntry> entries;
    std::vector<std::uint32_t> first = {0}, blocks;
    for (std::uint32_t block = 0; block < count; ++block) {
        for (const std::uint32_t offset : {0u, 1u, 2u, 37u, 90u})
            entries.push_back({std::int32_t(4 * block + offset), 4 * ((block + offset) % 100)});
        first.push_back(5 * block + 5);
        blocks.push_back(block);
    }
    const BlockRows rows{entries.data(), rates.data(), first.data(), blocks.data(), count};
    compare("euler_stage", 4 * count, [&](const Kernels& k, double* out) {
        k.euler_stage(rows, 0.1, in.data(), out, 0.6, error.data());
    });
}

}  // namespace

int main() {
    compare_history();
    compare_atoms();
    compare_chain();
    compare_exact();
}
