#include "support/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/pacer.hpp"

namespace lossq::detail {
namespace {

std::size_t usable_cores() {
#ifdef __linux__
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return static_cast<std::size_t>(CPU_COUNT(&allowed));
#endif
    return std::thread::hardware_concurrency();
}

/// A thread that exits or is cancelled unwinds with no C++ exception, and must not be held back.
void pass_on_thread_exit() {
    if (!std::current_exception()) throw;
}

/// The caller's thread is worker 0, and the only one that reports progress.
class Team {
public:
    Team(std::size_t tasks, const Task& task, const Progress& progress)
        : tasks_(tasks), task_(task), pacer_(progress), failed_at_(tasks) {}

    /// The caller's thread may be ended inside a callback, and then gets here early.
    ~Team() {
        interrupted_ = true;
        for (std::thread& thread : threads_) thread.join();
    }

    void run(std::size_t workers) {
        threads_.reserve(workers);
        for (std::size_t worker = 1; worker < workers; ++worker) {
            try {
                threads_.emplace_back([this, worker] { help(worker); });
            } catch (const std::system_error&) {
                break;  // Fewer threads give the same results.
            }
        }
        work(0);
        wait_for(threads_.size());
        if (interruption_) std::rethrow_exception(interruption_);
        if (failure_) std::rethrow_exception(failure_);
    }

private:
    void help(std::size_t worker) {
        try {
            work(worker);
        } catch (...) {  // Only the end of this thread gets here, which leaves its task undone.
            leave(std::make_exception_ptr(Cancelled()));
            throw;
        }
        leave(nullptr);
    }

    void leave(const std::exception_ptr& failure) {
        const std::lock_guard lock(mutex_);
        if (failure) failed_at_ = 0, failure_ = failure;
        ++helpers_done_;
        helper_done_.notify_one();
    }

    void work(std::size_t worker) {
        for (std::size_t index; wanted(index = next_++);) {
            try {
                task_(index, worker, [this, index, worker](double fraction) {
                    if (worker == 0) report(fraction);
                    return wanted(index);
                });
            } catch (...) {
                pass_on_thread_exit();
                const std::lock_guard lock(mutex_);
                if (index < failed_at_) failed_at_ = index, failure_ = std::current_exception();
            }
            ++done_;
            if (worker == 0) report(0);
        }
    }

    bool wanted(std::size_t index) const { return !interrupted_ && index < failed_at_; }

    void wait_for(std::size_t helpers) {
        std::unique_lock lock(mutex_);
        while (!helper_done_.wait_for(lock, Pacer::interval,
                                      [&] { return helpers_done_ == helpers; })) {
            lock.unlock();
            report(0);
            lock.lock();
        }
    }

    void report(double fraction_of_task) {
        if (interrupted_) return;
        try {
            const double done = static_cast<double>(done_) + fraction_of_task;
            pacer_.tick(done / static_cast<double>(tasks_), 1e9);
        } catch (...) {
            pass_on_thread_exit();
            interruption_ = std::current_exception();
            interrupted_ = true;
        }
    }

    const std::size_t tasks_;
    const Task& task_;
    Pacer pacer_;
    std::atomic<std::size_t> next_{0}, done_{0}, failed_at_;
    std::atomic<bool> interrupted_{false};
    std::exception_ptr failure_, interruption_;
    std::mutex mutex_;
    std::condition_variable helper_done_;
    std::size_t helpers_done_ = 0;
    std::vector<std::thread> threads_;
};

}  // namespace

std::size_t worker_count(std::optional<std::int64_t> threads, std::size_t tasks) {
    if (threads) check_whole("threads", static_cast<double>(*threads), 1, limits::threads);
    const std::size_t wanted = threads ? static_cast<std::size_t>(*threads) : usable_cores();
    return std::max<std::size_t>(1, std::min(wanted, tasks));
}

void run_parallel(std::size_t tasks, std::size_t workers, const Task& task,
                  const Progress& progress) {
    if (tasks > 0) Team(tasks, task, progress).run(workers);
}

}  // namespace lossq::detail
