#include <cstdlib>
#include <lossq/build_info.hpp>
#include <lossq/errors.hpp>
#include <string>

#include "kernels/kernels.hpp"

#if defined(LOSSQ_HAS_AVX2) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace lossq::detail {
namespace {

const Kernels& best_kernels() {
#if defined(LOSSQ_HAS_AVX2) && defined(_MSC_VER)
    constexpr int fma_and_saved_registers = 1 << 12 | 1 << 27, avx2 = 1 << 5;
    int basic[4], extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    if ((basic[2] & fma_and_saved_registers) == fma_and_saved_registers && (extended[1] & avx2) &&
        (_xgetbv(0) & 6) == 6)
        return avx2_kernels;
#elif defined(LOSSQ_HAS_AVX2)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return avx2_kernels;
#endif
    return baseline_kernels;
}

const Kernels& choose_kernels() {
    const char* const setting = std::getenv("LOSSQ_KERNELS");
    const std::string wanted = setting ? setting : "";
    const Kernels& best = best_kernels();
    if (wanted.empty() || wanted == best.name) return best;
    if (wanted == baseline_kernels.name) return baseline_kernels;
    throw InvalidArgument(
        std::string("LOSSQ_KERNELS must be 'baseline' or this machine's best, '") + best.name +
        "', got '" + wanted + "'");
}

}  // namespace

const Kernels& kernels() {
    static const Kernels& chosen = choose_kernels();
    return chosen;
}

}  // namespace lossq::detail

const char* lossq::kernel_name() { return detail::kernels().name; }

const char* lossq::version() { return LOSSQ_VERSION_TEXT; }
