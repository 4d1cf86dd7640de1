// What every method does alike for a model with waiting lines.
#pragma once

#include "model/problem.hpp"
#include "model/record.hpp"

namespace lossq::detail {

/// The arrays of a result that are means over arrivals.
inline constexpr std::vector<double> Result::* wait_curves[] = {
    &Result::delayed, &Result::abandoning, &Result::wait, &Result::served_within};
inline constexpr std::vector<double> Result::* wait_totals[] = {
    &Result::delayed_share, &Result::abandoned_share, &Result::mean_wait, &Result::service_level};

/// Whether every arrival is served in the end, however long the line.
inline bool waits_it_out(const Stream& stream) {
    return stream.waiting && std::isinf(stream.waiting->room) && !stream.waiting->patience;
}

/// Gives a problem's streams the model's lines, and puts in them those who do not fit at the start.
void add_lines(const Model& model, Problem& problem);

/// Sets the service levels of the streams that cannot wait.
void serve_at_once(const Problem& problem, Result& result);

/// Sets a result's totals of waits from the tallies of all its windows.
void total_waits(Record& record);

}  // namespace lossq::detail
