#pragma once

#include <lossq/export.h>

namespace lossq {

/// The library's version, as "major.minor.patch".
LOSSQ_API const char* version();

/// The instruction set of the vector kernels in use: "avx2" or "baseline".
/// Setting the environment variable LOSSQ_KERNELS to "baseline" overrides the choice.
LOSSQ_API const char* kernel_name();

}  // namespace lossq
