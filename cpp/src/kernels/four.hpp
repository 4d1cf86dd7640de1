// Four doubles, held in the widest registers of the including file's instruction set.
#pragma once

#ifdef __AVX2__
#include <immintrin.h>
#endif

namespace lossq::detail {
namespace {  // Each instruction set gets its own copy.

#ifdef __AVX2__

struct Four {
    __m256d lanes;
};
inline Four load(const double* from) { return {_mm256_loadu_pd(from)}; }
inline Four fill(double value) { return {_mm256_set1_pd(value)}; }
inline void store(double* to, Four a) { _mm256_storeu_pd(to, a.lanes); }
inline Four operator+(Four a, Four b) { return {_mm256_add_pd(a.lanes, b.lanes)}; }
inline Four operator-(Four a, Four b) { return {_mm256_sub_pd(a.lanes, b.lanes)}; }
inline Four operator*(Four a, Four b) { return {_mm256_mul_pd(a.lanes, b.lanes)}; }
inline Four multiply_add(Four a, Four b, Four c) {
    return {_mm256_fmadd_pd(a.lanes, b.lanes, c.lanes)};
}
inline Four magnitude(Four a) { return {_mm256_andnot_pd(_mm256_set1_pd(-0.0), a.lanes)}; }
/// Lanes 1, 2, 3, 0.
inline Four rotate(Four a) { return {_mm256_permute4x64_pd(a.lanes, 0x39)}; }
inline Four gather(double a, double b, double c, double d) { return {_mm256_set_pd(d, c, b, a)}; }
inline void transpose(Four* rows) {
    const __m256d even01 = _mm256_unpacklo_pd(rows[0].lanes, rows[1].lanes),
                  odd01 = _mm256_unpackhi_pd(rows[0].lanes, rows[1].lanes),
                  even23 = _mm256_unpacklo_pd(rows[2].lanes, rows[3].lanes),
                  odd23 = _mm256_unpackhi_pd(rows[2].lanes, rows[3].lanes);
    rows[0] = {_mm256_permute2f128_pd(even01, even23, 0x20)};
    rows[1] = {_mm256_permute2f128_pd(odd01, odd23, 0x20)};
    rows[2] = {_mm256_permute2f128_pd(even01, even23, 0x31)};
    rows[3] = {_mm256_permute2f128_pd(odd01, odd23, 0x31)};
}
inline void prefetch(const double* from) {
    _mm_prefetch(reinterpret_cast<const char*>(from), _MM_HINT_T0);
}

#else

struct Four {
    double a, b, c, d;
};
inline Four load(const double* from) { return {from[0], from[1], from[2], from[3]}; }
inline Four fill(double value) { return {value, value, value, value}; }
inline void store(double* to, Four x) { to[0] = x.a, to[1] = x.b, to[2] = x.c, to[3] = x.d; }
inline Four operator+(Four x, Four y) { return {x.a + y.a, x.b + y.b, x.c + y.c, x.d + y.d}; }
inline Four operator-(Four x, Four y) { return {x.a - y.a, x.b - y.b, x.c - y.c, x.d - y.d}; }
inline Four operator*(Four x, Four y) { return {x.a * y.a, x.b * y.b, x.c * y.c, x.d * y.d}; }
inline Four multiply_add(Four x, Four y, Four z) { return x * y + z; }
inline double larger(double x, double y) { return x > y ? x : y; }
inline Four magnitude(Four x) {
    return {larger(x.a, -x.a), larger(x.b, -x.b), larger(x.c, -x.c), larger(x.d, -x.d)};
}
inline Four rotate(Four x) { return {x.b, x.c, x.d, x.a}; }
inline Four gather(double a, double b, double c, double d) { return {a, b, c, d}; }
inline void transpose(Four* rows) {
    const Four w = rows[0], x = rows[1], y = rows[2], z = rows[3];
    rows[0] = {w.a, x.a, y.a, z.a}, rows[1] = {w.b, x.b, y.b, z.b};
    rows[2] = {w.c, x.c, y.c, z.c}, rows[3] = {w.d, x.d, y.d, z.d};
}
inline void prefetch(const double*) {}

#endif

inline double total(Four x) {
    double lanes[4];
    store(lanes, x);
    return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
}

}  // namespace
}  // namespace lossq::detail
