#pragma once

#include <array>
#include <optional>
#include <vector>

#include "exact/active_set.hpp"

namespace lossq::detail {

/// Integrates the forward equations with Ketcheson's ten-stage, fourth-order Runge-Kutta method.
/// Its stages are Euler steps short enough to be transition matrices, so probability stays
/// non-negative by construction.
class Integrator {
public:
    /// The rates of one stream at one moment, or their integrals.
    struct Reading {
        double offered = 0, lost = 0, busy = 0;
    };

    Integrator(const Problem& problem, double tolerance, Pacer& pacer);

    /// Takes up the servers that hold from `time` on.
    void set_servers(double time);

    /// Goes from `time` to `end`, with no jump between, adding to each stream's `totals`.
    void advance(double time, double end, std::vector<Reading>& totals);

    Reading read(std::size_t stream, double external_rate) const {
        return read(stream, external_rate, vector(current_));
    }
    double mean_of(const std::vector<double>& values) const {
        return active_.dot(values.data(), vector(current_));
    }
    const Generator& generator() const { return *generator_; }

    /// The distribution of a site's busy servers.
    std::vector<double> occupancy(const Problem::Pool& site) const;

private:
    enum : std::size_t { odd = 2, fifth_stage, halfway_state, errors, vector_count };

    double* vector(std::size_t which) { return vectors_[which]; }
    const double* vector(std::size_t which) const { return vectors_[which]; }
    Reading read(std::size_t stream, double external_rate, const double* probability) const;
    void refresh_active_set(double allowed_leak);
    double sample_rates(double time, double end);
    void run_stages(double sixth, bool with_error);
    double active_sum(const double* values) const;
    void finish_step(double time, double end, double total, std::vector<Reading>& totals);

    template <class Function>
    void for_active(Function function) const {
        for (const auto [first, length] : active_.runs())
            for (std::size_t i = first; i < first + length; ++i) function(i);
    }

    const Problem& problem_;
    const double tolerance_;
    Pacer& pacer_;
    StateSpace space_;
    std::optional<Generator> generator_;
    ActiveSet active_;
    std::vector<double> storage_;
    std::array<double*, vector_count> vectors_{};
    std::size_t current_ = 0;                   // 0 or 1; the other receives the step
    std::array<std::vector<double>, 7> rates_;  // of each stream, at each sixth of the step
    std::vector<Reading> at_start_;
    double width_, last_error_ = 0, missed_arrivals_ = 0, steps_ = 0;
    int layers_ = 1, calm_steps_ = 0, unchecked_steps_left_ = 0, steps_until_refresh_ = 0;
};

}  // namespace lossq::detail
