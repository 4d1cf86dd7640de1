#pragma once

#include <array>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "exact/active_set.hpp"

namespace lossq::detail {

/// Integrates the forward equations with Ketcheson's ten-stage, fourth-order Runge-Kutta method.
/// Its stages are Euler steps short enough to be transition matrices, so probability stays
/// non-negative by construction.
class Integrator {
public:
    /// The rates at which places in line are taken. A place may stand more than once.
    using Joining = std::vector<std::pair<std::size_t, double>>;

    /// One stream at one moment. The first three are rates; `full` is what an arrival would meet.
    struct Reading {
        double external = 0, offered = 0, lost = 0, full = 0, present = 0;
        double queue = 0, delayed = 0;  ///< the second is the sum of `joining`
        Joining joining;
    };
    using Readings = std::vector<Reading>;

    struct Step {
        double begin = 0, end = 0;
        bool follows_on = false;  ///< from the step before, with no stop between
        Readings first, halfway, last;
    };

    Integrator(const Problem& problem, double tolerance, double max_states, Pacer& pacer);

    /// Takes up the servers and stays that hold from `time` on.
    void set_regime(double time);

    /// Goes from `time` to `end`, with no jump between.
    void advance(double time, double end, const std::function<void(const Step&)>& on_step);

    /// The present state, under the rates of arrival at `time`.
    Readings read(double time) const;
    /// The places that one who came from outside now would take, with their chances.
    Joining joining_alone(std::size_t stream) const;
    /// Null if nobody can wait.
    const Lines* lines() const { return lines_ ? &*lines_ : nullptr; }
    double departure_rate(std::size_t stream) const;

    /// The distribution of the servers that `streams` hold, at `sizes` for each customer.
    std::vector<double> occupancy(const std::vector<std::size_t>& streams,
                                  const std::vector<std::int64_t>& sizes) const;

private:
    enum : std::size_t { odd = 2, fifth_stage, halfway_state, errors, vector_count };

    double* vector(std::size_t which) { return vectors_[which]; }
    const double* vector(std::size_t which) const { return vectors_[which]; }
    void read(const std::vector<double>& rates, const double* probability,
              Readings& readings) const;
    Joining joining(std::size_t stream, const std::vector<double>& rates, double fixed_rate,
                    const double* probability) const;
    std::size_t state_count() const { return lines_ ? lines_->space.size() : space_.size(); }
    void seat_lines();
    void refresh_active_set(double allowed_leak);
    double sample_rates(double time, double end);
    void run_stages(double sixth, bool with_error);
    double active_sum(const double* values) const;
    void finish_step(double time, double end, double total);

    template <class Function>
    void for_active(Function function) const {
        for (const auto [first, length] : active_.runs())
            for (std::size_t i = first; i < first + length; ++i) function(i);
    }

    const Problem& problem_;
    const double tolerance_;
    Pacer& pacer_;
    const StateSpace space_;
    const std::optional<Lines> lines_;
    const Overflows overflows_;
    std::optional<Generator> generator_;
    ActiveSet active_;
    std::vector<double> storage_;
    std::array<double*, vector_count> vectors_{};
    std::size_t current_ = 0;                   // 0 or 1; the other receives the step
    std::array<std::vector<double>, 7> rates_;  // of each stream, at each sixth of the step
    Step step_;
    double width_, last_error_ = 0, missed_arrivals_ = 0, steps_ = 0;
    int layers_ = 1, calm_steps_ = 0, unchecked_steps_left_ = 0, steps_until_refresh_ = 0;
};

}  // namespace lossq::detail
