#pragma once

#include <algorithm>
#include <chrono>
#include <lossq/callbacks.hpp>
#include <lossq/errors.hpp>
#include <utility>

namespace lossq::detail {

/// Calls a progress callback at a steady pace, however often the work reports to it.
class Pacer {
public:
    explicit Pacer(Progress progress) : progress_(std::move(progress)) {}

    /// The next part of the job takes it from `from` to `to` of the whole.
    void begin_part(double from, double to) {
        part_from_ = from, part_to_ = to;
        begin_stage(0, 1);
    }

    /// The fractions reported next take the part from `from` to `to`.
    void begin_stage(double from, double to) {
        from_ = part_from_ + (part_to_ - part_from_) * from;
        to_ = part_from_ + (part_to_ - part_from_) * to;
    }

    /// `work` is roughly the nanoseconds spent since the last call; it spares reading the clock.
    void tick(double fraction, double work) {
        fraction_ = std::max(fraction_, from_ + (to_ - from_) * std::min(fraction, 1.0));
        work_ += work;
        if (work_ < work_between_clock_reads || !progress_) return;
        work_ = 0;
        const auto now = Clock::now();
        if (now < due_) return;
        due_ = now + interval;
        if (!progress_(fraction_)) throw Cancelled();
    }

    /// A chance to cancel, with no advance.
    void pulse(double work) { tick(0, work); }

    /// A pacer for one of `count` equal shares of the stage. It must not outlive this one.
    Pacer for_share(std::size_t index, std::size_t count) {
        return Pacer([this, index, count](double fraction) {
            report_share(static_cast<double>(index) + fraction, count);
            return true;
        });
    }
    void end_share(std::size_t index, std::size_t count) {
        report_share(static_cast<double>(index + 1), count);
    }

    static constexpr std::chrono::milliseconds interval{100};

private:
    using Clock = std::chrono::steady_clock;
    static constexpr double work_between_clock_reads = 1e5;

    void report_share(double done, std::size_t count) {
        tick(done / static_cast<double>(count), work_between_clock_reads);
    }

    Progress progress_;
    Clock::time_point due_ = Clock::now() + interval / 2;
    double part_from_ = 0, part_to_ = 1, from_ = 0, to_ = 1, fraction_ = 0, work_ = 0;
};

}  // namespace lossq::detail
