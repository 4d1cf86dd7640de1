// The hot loops. kernels.cpp is compiled once per instruction set, and one copy is chosen at run
// time. Only plain data crosses this header: an inline function shared with the rest of the library
// could be linked from a copy that the processor cannot run.
#pragma once

#include <cstddef>
#include <cstdint>

namespace lossq::detail {

/// The survival function and its first three integrals from 0, side by side on one panel.
struct alignas(64) KernelPanel {
    static constexpr std::size_t terms = 10;

    double coefficient[terms][4];
};

/// `edges[i]` is where panel i begins; `edges[count]` is infinite.
struct KernelTable {
    const double* edges;
    const double* inverse_width;
    const KernelPanel* panels;
    std::uint32_t count;
};

/// A moment at which the admission rate and its first two derivatives jump.
struct Joint {
    double jump[4];  // the last is padding, and zero
    double time;
    std::uint32_t panel;  // where its lag last fell in the table
};

/// The total admitted, as a cubic in the time since `begin`. It holds until the next cell begins.
struct TotalCell {
    double begin;
    double total[4];
};

/// Stays of exactly `values`, which rise. `count` is a multiple of four.
struct AtomTable {
    const double* values;
    const double* weights;
    std::uint32_t* cursors;  // the cell in which each one's admission last fell
    std::size_t count;
};

/// Four neighbouring states that receive from four other neighbouring states.
struct BlockEntry {
    std::int32_t source;
    std::uint32_t pattern;  // where its four rates begin in a table; few are distinct
};

/// The rows of a generator that matter now. Block b holds the states from 4 b on.
struct BlockRows {
    const BlockEntry* entries;
    const double* rates;
    const std::uint32_t* first_entry;
    const std::uint32_t* blocks;
    std::size_t count;
};

/// A chain on the counts from `first` on, which reflects at both ends.
struct BirthDeathRates {
    double first;
    std::size_t open;  // how many of the states, from the first, admit a birth
    double births;
    double hazard, overfull_hazard;  // per customer, into an open state and into another
};

/// The rates of a chain whose jumps are at most `reach` long: `rates[i * pitch + j]` from i to j.
/// `states` is a multiple of four. Zeros fill `reach` further rows, and `padding` places after
/// each.
struct BandedRates {
    static constexpr std::size_t padding = 6;

    double* rates;
    std::size_t pitch, states, reach;
};

struct Kernels {
    const char* name;

    /// The four functions of the table at `lag`; `nudge` picks the side of an edge.
    void (*look_up)(const KernelTable& table, double lag, double nudge, double* values);

    /// The mean number present because of `joints`, in `sums[0]`, and its slope, in `sums[1]`.
    void (*sum_history)(const KernelTable& table, Joint* joints, std::size_t count, double time,
                        double nudge, double* sums);

    /// Of the `admitted`, the number still present, in `sums[0]`, and the rate at which they leave,
    /// in `sums[1]`. The first of `cells` begins before any admission, and the last at infinity.
    void (*sum_atoms)(const AtomTable& atoms, const TotalCell* cells, double admitted, double time,
                      double nudge, double* sums);

    void (*combine)(const double* const* rows, const double* weights, std::size_t row_count,
                    std::size_t length, double* out);
    double (*distance)(const double* a, const double* b, std::size_t length);
    double (*dot)(const double* a, const double* b, std::size_t length);

    /// The sum of `values` in `sums[0]`, and of each times its index in `sums[1]`.
    void (*moments)(const double* values, std::size_t length, double* sums);

    /// Solves `(alpha - Q) p = rhs` on `length` states.
    void (*solve_birth_death)(double alpha, BirthDeathRates rates, std::size_t length,
                              const double* rhs, double* p, double* scratch);

    /// Solves `(alpha - Q) p = rhs`, which uses up the rates. `surplus` and `p` start as alpha and
    /// `rhs`, and run on past the states for `reach`, rounded up to a multiple of four.
    void (*solve_band)(const BandedRates& band, double* surplus, double* p);

    /// One Euler stage, `out = in + width * Q in`. Adds `blame` times the change to any `error`.
    void (*euler_stage)(const BlockRows& rows, double width, const double* in, double* out,
                        double blame, double* error);
};

const Kernels& kernels();

extern const Kernels baseline_kernels;
#ifdef LOSSQ_HAS_AVX2
extern const Kernels avx2_kernels;
#endif

}  // namespace lossq::detail
