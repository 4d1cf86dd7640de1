#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <lossq/callbacks.hpp>
#include <optional>

namespace lossq::detail {

/// How many workers to use for `tasks` tasks, given the caller's `threads` argument.
std::size_t worker_count(std::optional<std::int64_t> threads, std::size_t tasks);

/// A task is told its index, its worker, and a callback to poll while it runs.
using Task = std::function<void(std::size_t index, std::size_t worker, const Progress& poll)>;

/// Runs tasks 0 to `tasks - 1`. Threads live only for the call, so a later fork is safe.
/// If tasks throw, the exception of the lowest index is rethrown.
void run_parallel(std::size_t tasks, std::size_t workers, const Task& task,
                  const Progress& progress);

}  // namespace lossq::detail
