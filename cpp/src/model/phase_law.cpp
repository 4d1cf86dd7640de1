#include "model/phase_law.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "support/checks.hpp"
#include "support/dense.hpp"
#include "support/limits.hpp"

namespace lossq::detail {
namespace {

// Sums that miss by less than this are taken as meant, which admits single-precision input.
constexpr double rounding = 1e-6;
constexpr double widest_rate_ratio = 1e9;

/// Throws unless every phase can reach an exit.
void check_absorbing(const PhaseLaw& law) {
    std::vector<bool> ends(law.size());
    for (std::size_t i = 0; i < law.size(); ++i) ends[i] = law.exit_rate[i] > 0;
    for (bool changed = true; changed;) {
        changed = false;
        for (const auto& move : law.moves)
            if (ends[move.to] && !ends[move.from]) ends[move.from] = changed = true;
    }
    for (std::size_t i = 0; i < law.size(); ++i)
        if (!ends[i])
            throw InvalidArgument("generator must let every stay end, but phase " +
                                  std::to_string(i) + " leads to no row with a negative sum");
}

void multiply(const double* row, const std::vector<double>& matrix, double* product,
              std::size_t size) {
    std::fill_n(product, size, 0.0);
    for (std::size_t i = 0; i < size; ++i)
        if (row[i] > 1e-150)
            for (std::size_t j = 0; j < size; ++j) product[j] += row[i] * matrix[i * size + j];
}

}  // namespace

PhaseLaw PhaseLaw::from(const PhaseTypeParameters& parameters) {
    const std::size_t size = parameters.initial.size();
    if (size == 0) throw InvalidArgument("initial must hold at least one phase, got none");
    check_limit(static_cast<double>(size), limits::phases, "phases");
    if (parameters.generator.size() != size * size)
        throw InvalidArgument("generator must be " + std::to_string(size) + " by " +
                              std::to_string(size) + " to match initial, got " +
                              std::to_string(parameters.generator.size()) + " entries");
    check_all_non_negative("initial", parameters.initial);
    const double total = std::accumulate(parameters.initial.begin(), parameters.initial.end(), 0.0);
    if (std::abs(total - 1) > rounding) refuse("the sum of initial", total, "1");

    PhaseLaw law;
    for (std::size_t i = 0; i < size; ++i) {
        const double* const row = &parameters.generator[i * size];
        const std::string row_name = indexed("generator", i);
        if (!(-row[i] >= 1 / limits::largest_magnitude && -row[i] <= limits::largest_magnitude))
            refuse(indexed(row_name, i), row[i], "negative and finite");
        double exit = -row[i];
        for (std::size_t j = 0; j < size; ++j) {
            if (j == i || row[j] == 0) continue;
            check_non_negative(indexed(row_name, j), row[j]);
            law.moves.push_back({i, j, row[j]});
            exit -= row[j];
        }
        if (exit < rounding * row[i]) refuse("the sum of " + row_name, -exit, "at most 0");
        law.initial.push_back(parameters.initial[i] / total);
        law.exit_rate.push_back(exit > -1e-14 * row[i] ? exit : 0);
    }
    check_absorbing(law);
    const std::vector<double> leaving = law.leaving_rates(), time = law.time_in_phases(law.initial);
    const double ratio = *std::max_element(leaving.begin(), leaving.end()) *
                         std::accumulate(time.begin(), time.end(), 0.0);
    if (!(ratio <= widest_rate_ratio))
        refuse("the fastest rate of generator times the mean stay", ratio,
               "at most " + text(widest_rate_ratio));
    return law;
}

PhaseLaw PhaseLaw::erlang(std::size_t phases, double rate) {
    PhaseLaw law{std::vector<double>(phases), std::vector<double>(phases), {}};
    law.initial.front() = 1;
    law.exit_rate.back() = rate;
    for (std::size_t i = 0; i + 1 < phases; ++i) law.moves.push_back({i, i + 1, rate});
    return law;
}

std::vector<double> PhaseLaw::leaving_rates() const {
    std::vector<double> rates = exit_rate;
    for (const Move& move : moves) rates[move.from] += move.rate;
    return rates;
}

void PhaseLaw::add_branch(double weight, const PhaseLaw& other) {
    const std::size_t offset = size();
    for (const double chance : other.initial) initial.push_back(weight * chance);
    exit_rate.insert(exit_rate.end(), other.exit_rate.begin(), other.exit_rate.end());
    for (const Move& move : other.moves)
        moves.push_back({offset + move.from, offset + move.to, move.rate});
}

std::vector<double> PhaseLaw::time_in_phases(std::vector<double> start) const {
    const std::vector<double> leaving = leaving_rates();
    std::vector<double> matrix(size() * size());
    for (std::size_t i = 0; i < size(); ++i) matrix[i * size() + i] = leaving[i];
    for (const Move& move : moves) matrix[move.to * size() + move.from] -= move.rate;
    if (!solve_dense(matrix.data(), start.data(), size()))
        throw InvalidArgument("generator must let every stay end, but it is singular");
    return start;
}

PhaseEvolution::PhaseEvolution(PhaseLaw law)
    : law_(std::move(law)),
      leaving_(law_.leaving_rates()),
      unit_(1 / *std::max_element(leaving_.begin(), leaving_.end())) {
    const std::size_t size = law_.size();
    std::vector<double> power;
    for (std::size_t i = 0; i < size; ++i) {
        std::vector<double> row(size);
        row[i] = 1;
        row = advance_briefly(std::move(row), unit_);
        power.insert(power.end(), row.begin(), row.end());
    }
    while (*std::max_element(power.begin(), power.end()) > 1e-150 && powers_.size() < 62) {
        powers_.push_back(power);
        for (std::size_t i = 0; i < size; ++i)
            multiply(&powers_.back()[i * size], powers_.back(), &power[i * size], size);
    }
}

/// Uniformisation, for a time of at most `unit_`. Every term is non-negative.
std::vector<double> PhaseEvolution::advance_briefly(std::vector<double> state, double time) const {
    const double events = time / unit_;
    std::vector<double> sum(state.size()), next(state.size());
    double weight = std::exp(-events);
    for (double count = 1; weight > 1e-19; weight *= events / count, count += 1) {
        for (std::size_t i = 0; i < state.size(); ++i) {
            sum[i] += weight * state[i];
            next[i] = state[i] * (1 - leaving_[i] * unit_);
        }
        for (const auto& move : law_.moves) next[move.to] += state[move.from] * move.rate * unit_;
        state.swap(next);
    }
    return sum;
}

std::vector<double> PhaseEvolution::after(double time) const {
    double units = std::floor(time / unit_);
    std::vector<double> next(law_.size());
    if (units >= std::ldexp(1.0, static_cast<int>(powers_.size()))) return next;
    std::vector<double> state = advance_briefly(law_.initial, std::max(0.0, time - units * unit_));
    for (std::size_t k = 0; units > 0; ++k, units = std::floor(units / 2)) {
        if (std::fmod(units, 2) == 0) continue;
        multiply(state.data(), powers_[k], next.data(), state.size());
        state.swap(next);
    }
    return state;
}

}  // namespace lossq::detail
