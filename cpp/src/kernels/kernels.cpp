#include "kernels/kernels.hpp"

#include "kernels/four.hpp"

namespace lossq::detail {
namespace {

/// Lags only grow between rejected steps, so the answer is nearly always at or just after `guess`.
inline std::uint32_t find_panel(const KernelTable& table, double lag, std::uint32_t guess) {
    const double* const edges = table.edges;
    std::uint32_t low = 0, high = guess;
    if (lag >= edges[guess]) {
        low = guess + (lag >= edges[guess + 1]);
        if (lag < edges[low + 1]) return low;
        std::uint32_t stride = 2;
        for (; low + stride < table.count && lag >= edges[low + stride]; stride *= 2) low += stride;
        high = low + stride < table.count ? low + stride : table.count;
    }
    while (high - low > 1) {
        const std::uint32_t middle = (low + high) / 2;
        const bool later = lag >= edges[middle];
        low = later ? middle : low;
        high = later ? high : middle;
    }
    return low;
}

inline Four evaluate(const KernelTable& table, std::uint32_t panel, double lag) {
    const auto& c = table.panels[panel].coefficient;
    const Four x = fill((lag - table.edges[panel]) * table.inverse_width[panel]), x2 = x * x;
    Four even = load(c[8]), odd = load(c[9]);
    for (int i = 6; i >= 0; i -= 2) {
        even = multiply_add(even, x2, load(c[i]));
        odd = multiply_add(odd, x2, load(c[i + 1]));
    }
    return multiply_add(odd, x, even);
}

void look_up(const KernelTable& table, double lag, double nudge, double* values) {
    store(values, evaluate(table, find_panel(table, lag + nudge, table.count), lag));
}

void sum_history(const KernelTable& table, Joint* joints, std::size_t count, double time,
                 double nudge, double* sums) {
    // The search branches unpredictably, so it goes first. Meanwhile the panels arrive, which in a
    // large network have left the cache since the last step.
    for (Joint* joint = joints; joint != joints + count; ++joint) {
        joint->panel = find_panel(table, time - joint->time + nudge, joint->panel);
        for (std::size_t i = 0; i < KernelPanel::terms; i += 2)
            prefetch(table.panels[joint->panel].coefficient[i]);
    }
    Four present = fill(0), slope = fill(0);
    for (Joint* joint = joints; joint != joints + count; ++joint) {
        const Four values = evaluate(table, joint->panel, time - joint->time),
                   jump = load(joint->jump);
        slope = multiply_add(jump, values, slope);
        present = multiply_add(jump, rotate(values), present);
    }
    sums[0] = total(present);
    sums[1] = total(slope);
}

void sum_atoms(const AtomTable& atoms, const TotalCell* cells, double admitted, double time,
               double nudge, double* sums) {
    // The search branches unpredictably, so it goes first. Neighbours often share a cell.
    const double side = time + nudge;
    std::uint32_t cell = 0;
    double begin = side;
    for (std::size_t i = 0; i < atoms.count; ++i) {
        if (const double admission = side - atoms.values[i]; admission < begin || i == 0) {
            cell = atoms.cursors[i];
            cell += admission >= cells[cell + 1].begin;
            while (admission >= cells[cell + 1].begin) ++cell;
            while (admission < cells[cell].begin) --cell;
            begin = cells[cell].begin;
        }
        atoms.cursors[i] = cell;
    }
    Four present = fill(0), leaving = fill(0);
    for (std::size_t i = 0; i < atoms.count; i += 4) {
        const TotalCell &a = cells[atoms.cursors[i]], &b = cells[atoms.cursors[i + 1]],
                        &c = cells[atoms.cursors[i + 2]], &d = cells[atoms.cursors[i + 3]];
        Four terms[] = {load(a.total), load(b.total), load(c.total), load(d.total)};
        transpose(terms);
        const Four x =
            fill(time) - load(atoms.values + i) - gather(a.begin, b.begin, c.begin, d.begin);
        const Four cubic = terms[3] * x, quadratic = (terms[2] + cubic) * x,
                   mean = terms[1] + quadratic;
        const Four weight = load(atoms.weights + i);
        present = multiply_add(weight, fill(admitted) - terms[0] - mean * x, present);
        leaving = multiply_add(weight, multiply_add(cubic, x, mean + quadratic), leaving);
    }
    sums[0] = total(present), sums[1] = total(leaving);
}

template <std::size_t RowCount>
void combine_rows(const double* const* rows, const double* weights, std::size_t length,
                  double* __restrict out) {
    const double* row[RowCount];
    double weight[RowCount];
    for (std::size_t r = 0; r < RowCount; ++r) row[r] = rows[r], weight[r] = weights[r];
    for (std::size_t i = 0; i < length; ++i) {
        double sum = weight[0] * row[0][i];
        for (std::size_t r = 1; r < RowCount; ++r) sum += weight[r] * row[r][i];
        out[i] = sum;
    }
}

void combine(const double* const* rows, const double* weights, std::size_t row_count,
             std::size_t length, double* out) {
    switch (row_count) {
        case 1: return combine_rows<1>(rows, weights, length, out);
        case 2: return combine_rows<2>(rows, weights, length, out);
        case 3: return combine_rows<3>(rows, weights, length, out);
        case 4: return combine_rows<4>(rows, weights, length, out);
        default: return combine_rows<5>(rows, weights, length, out);
    }
}

double distance(const double* a, const double* b, std::size_t length) {
    Four sums = fill(0);
    std::size_t i = 0;
    for (; i + 4 <= length; i += 4) sums = sums + magnitude(load(a + i) - load(b + i));
    double sum = total(sums);
    for (; i < length; ++i) sum += a[i] > b[i] ? a[i] - b[i] : b[i] - a[i];
    return sum;
}

double dot(const double* a, const double* b, std::size_t length) {
    Four sums = fill(0), others = fill(0);
    std::size_t i = 0;
    for (; i + 8 <= length; i += 8) {
        sums = multiply_add(load(a + i), load(b + i), sums);
        others = multiply_add(load(a + i + 4), load(b + i + 4), others);
    }
    for (; i + 4 <= length; i += 4) sums = multiply_add(load(a + i), load(b + i), sums);
    double sum = total(sums + others);
    for (; i < length; ++i) sum += a[i] * b[i];
    return sum;
}

void moments(const double* values, std::size_t length, double* sums) {
    constexpr double first_indices[] = {0, 1, 2, 3};
    Four mass = fill(0), weighted = fill(0), index = load(first_indices);
    std::size_t i = 0;
    for (; i + 4 <= length; i += 4, index = index + fill(4)) {
        mass = mass + load(values + i);
        weighted = multiply_add(load(values + i), index, weighted);
    }
    sums[0] = total(mass), sums[1] = total(weighted);
    for (; i < length; ++i) sums[0] += values[i], sums[1] += values[i] * static_cast<double>(i);
}

// Gaussian elimination that never subtracts: a pivot is its column's surplus plus the birth rate.
// Surplus and pivot are carried over a common denominator, which takes the division out of the
// loop's chain of dependent operations.
void solve_birth_death(double alpha, BirthDeathRates rates, std::size_t length, const double* rhs,
                       double* p, double* scratch) {
    const double scale = 1 / (alpha + rates.births +
                              rates.overfull_hazard * (rates.first + static_cast<double>(length)));
    const double births = rates.births * scale, hazard = rates.hazard * scale,
                 overfull_hazard = rates.overfull_hazard * scale;
    alpha *= scale;
    double count = rates.first, surplus = alpha, denominator = 1, below = 0, up_from_below = 0;
    const auto eliminate = [&](std::size_t i, double up, double each) {
        const double pivot = surplus + up * denominator, inverse_pivot = denominator / pivot;
        const double deaths = (count += 1) * each;
        p[i] = below = rhs[i] * scale * inverse_pivot + up_from_below * inverse_pivot * below;
        scratch[i] = deaths * inverse_pivot;
        up_from_below = up;
        surplus = deaths * surplus + alpha * pivot;
        denominator = pivot;
        if (denominator < 1e-100) surplus *= 1e100, denominator *= 1e100;
    };
    const std::size_t open = rates.open < length ? rates.open : length - 1;
    for (std::size_t i = 0; i < open; ++i) eliminate(i, births, hazard);
    for (std::size_t i = open; i < length; ++i) eliminate(i, 0, overfull_hazard);
    double above = p[length - 1];
    for (std::size_t i = length - 1; i-- > 0;) above = p[i] += scratch[i] * above;
}

/// Four states of a band that are removed together, so that each later row is read only once.
struct Pivots {
    const double* row[4];  // from the first pivot's column on
    double inverse[4], surplus[4];
    std::size_t length;  // of a row past the pivots, in whole fours

    /// Passes on what `to` sends to the first `Count` pivots, and returns the surplus it gains.
    template <std::size_t Count>
    double pass_on(double* to) const {
        double gained = 0, head[] = {to[0], to[1], to[2], to[3]};
        Four passed[4];
        for (std::size_t k = 0; k < Count; ++k) {
            const double part = head[k] *= inverse[k];
            for (std::size_t later = k + 1; later < 4; ++later) head[later] += part * row[k][later];
            gained += part * surplus[k], passed[k] = fill(part);
        }
        for (std::size_t k = 0; k < 4; ++k) to[k] = head[k];
        for (std::size_t column = 4; column < 4 + length; column += 4) {
            Four sum = load(to + column);
            for (std::size_t k = 0; k < Count; ++k)
                sum = multiply_add(passed[k], load(row[k] + column), sum);
            store(to + column, sum);
        }
        return gained;
    }

    template <std::size_t Index>
    void add(double* own, double own_surplus) {
        double pivot = surplus[Index] = own_surplus + pass_on<Index>(own);
        for (std::size_t later = Index + 1; later < 4; ++later) pivot += own[later];
        Four onward = fill(0);
        for (std::size_t column = 4; column < 4 + length; column += 4)
            onward = onward + load(own + column);
        row[Index] = own, inverse[Index] = 1 / (pivot + total(onward));
    }
};

void solve_band(const BandedRates& band, double* surplus, double* p) {
    const std::size_t pitch = band.pitch;
    Pivots pivots{{}, {}, {}, (band.reach + 3) / 4 * 4};
    for (std::size_t first = 0; first < band.states; first += 4) {
        double* const corner = band.rates + first * pitch + first;
        pivots.add<0>(corner, surplus[first]);
        pivots.add<1>(corner + pitch, surplus[first + 1]);
        pivots.add<2>(corner + 2 * pitch, surplus[first + 2]);
        pivots.add<3>(corner + 3 * pitch, surplus[first + 3]);
        pivots.pass_on<4>(p + first);
        for (std::size_t later = 4; later < 4 + band.reach; ++later)
            surplus[first + later] += pivots.pass_on<4>(corner + later * pitch);
    }
    for (std::size_t first = band.states; first > 0;) {
        first -= 4;
        const double* const corner = band.rates + first * pitch + first;
        Four sum = load(p + first);
        for (std::size_t later = 3 + band.reach; later >= 4; --later)
            sum = multiply_add(fill(p[first + later]), load(corner + later * pitch), sum);
        store(p + first, sum);
        for (std::size_t from = 3; from > 0; --from)
            for (std::size_t to = 0; to < from; ++to)
                p[first + to] += p[first + from] * corner[from * pitch + to];
    }
}

template <bool WithError>
void euler_rows(const BlockRows& given, double width, const double* in, double* out, double blame,
                double* error) {
    const BlockRows rows = given;  // A copy cannot be changed by the stores below.
    const Four step = fill(width), blamed = fill(width * blame);
    const auto inflow = [&](const BlockEntry* entry, Four sum) {
        return multiply_add(load(rows.rates + entry->pattern), load(in + entry->source), sum);
    };
    for (std::size_t i = 0; i < rows.count; ++i) {
        const std::size_t block = rows.blocks[i], first = 4 * block;
        const BlockEntry* entry = rows.entries + rows.first_entry[block];
        const BlockEntry* const end = rows.entries + rows.first_entry[block + 1];
        Four change = fill(0);
        // Four entries are the rule for a two-phase queue, and worth a path without a loop.
        if (end - entry == 4)
            change = inflow(entry + 3, inflow(entry + 2, inflow(entry + 1, inflow(entry, change))));
        else
            for (; entry != end; ++entry) change = inflow(entry, change);
        store(out + first, multiply_add(step, change, load(in + first)));
        if (WithError) store(error + first, multiply_add(blamed, change, load(error + first)));
    }
}

void euler_stage(const BlockRows& rows, double width, const double* in, double* out, double blame,
                 double* error) {
    (error ? euler_rows<true> : euler_rows<false>)(rows, width, in, out, blame, error);
}

}  // namespace

#ifdef LOSSQ_COMPILING_AVX2
#define LOSSQ_KERNELS avx2_kernels
#define LOSSQ_KERNEL_NAME "avx2"
#else
#define LOSSQ_KERNELS baseline_kernels
#define LOSSQ_KERNEL_NAME "baseline"
#endif

const Kernels LOSSQ_KERNELS = {LOSSQ_KERNEL_NAME, look_up,    sum_history, sum_atoms,
                               combine,           distance,   dot,         moments,
                               solve_birth_death, solve_band, euler_stage};

}  // namespace lossq::detail
