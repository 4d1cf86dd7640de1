#include "model/tabulate.hpp"

#include <algorithm>
#include <utility>

#include "support/checks.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// Each cell is probed in its middle too, so a burst twice as narrow as a cell is still seen.
constexpr std::size_t least_cells = 8192, least_cells_per_step = 4, cells_per_batch = 16384;
constexpr double most_open_cells = 2e6;

struct Point {
    double time, value;
};

struct Interval {
    Point left, right;
};

class Tabulator {
public:
    Tabulator(const BatchFunction& rate, double accuracy, Pacer& pacer)
        : rate_(rate), accuracy_(accuracy), pacer_(pacer) {}

    std::vector<Point> sample(const std::vector<double>& times) {
        check_limit(sampled_ += static_cast<double>(times.size()), limits::rate_samples,
                    "samples of the arrivals function", "give it as Piecewise or Interpolated");
        std::vector<double> values(times.size());
        rate_(times.data(), values.data(), times.size());
        std::vector<Point> samples(times.size());
        for (std::size_t i = 0; i < times.size(); ++i) {
            if (!(values[i] >= 0 && values[i] <= limits::largest_magnitude))
                check_non_negative("arrivals at time " + text(times[i]), values[i]);
            samples[i] = {times[i], values[i]};
        }
        pacer_.pulse(100.0 * static_cast<double>(times.size()));
        return samples;
    }

    /// Adds the output steps from `times[first]` to `times[last]`, each cut into `cells`.
    void add(const std::vector<double>& times, std::size_t first, std::size_t last,
             std::size_t cells) {
        std::vector<double> grid;
        for (std::size_t i = first; i < last; ++i)
            for (std::size_t j = 0; j < cells; ++j)
                grid.push_back(times[i] + (times[i + 1] - times[i]) * static_cast<double>(j) /
                                              static_cast<double>(cells));
        grid.push_back(times[last]);
        std::vector<Point> samples = sample(grid);

        double sum = 0;
        for (const Point& point : samples) sum += point.value;
        small_rate_ = 0.01 * sum / static_cast<double>(samples.size());
        finest_ = 1e-9 * (grid[1] - grid[0]);
        refine(samples);
        simplify(samples, times.data() + first);
        end_value_ = samples.back().value;
        check_limit(static_cast<double>(pieces_.size()), limits::rate_knots,
                    "pieces of the arrivals function", "give it as Piecewise or Interpolated");
    }

    Curve finish(double end, bool periodic) {
        if (!periodic) pieces_.push_back({end, end_value_, end_value_});
        return Curve::from_pieces(std::move(pieces_), periodic ? end : 0);
    }

private:
    double slack(double value) const { return accuracy_ * (value + small_rate_); }

    bool is_unsplittable(const Point& left, const Point& right) const {
        const double width = right.time - left.time;
        return width <= (left.time > 0 ? time_fuzz(right.time) / 4 : finest_);
    }

    void refine(std::vector<Point>& samples) {
        std::vector<Interval> open, next;
        for (std::size_t i = 0; i + 1 < samples.size(); ++i)
            open.push_back({samples[i], samples[i + 1]});
        while (!open.empty()) {
            if (static_cast<double>(open.size()) > most_open_cells)
                throw InvalidArgument(
                    "arrivals varies too fast to follow near time " + text(open[0].left.time) +
                    "; it must give the same rate for the same time, smooth between its jumps");
            std::vector<double> middles;
            for (const Interval& cell : open)
                middles.push_back((cell.left.time + cell.right.time) / 2);
            const std::vector<Point> probes = sample(middles);
            next.clear();
            for (std::size_t i = 0; i < open.size(); ++i) {
                const auto [left, right] = open[i];
                const Point middle = probes[i];
                samples.push_back(middle);
                if (std::abs(middle.value - (left.value + right.value) / 2) <= slack(middle.value))
                    continue;
                if (!is_unsplittable(left, middle)) next.push_back({left, middle});
                if (!is_unsplittable(middle, right)) next.push_back({middle, right});
            }
            open.swap(next);
        }
        std::sort(samples.begin(), samples.end(),
                  [](const Point& a, const Point& b) { return a.time < b.time; });
    }

    /// Joins samples into the longest straight pieces that stay within the slack of each.
    void simplify(const std::vector<Point>& samples, const double* output_time) {
        Point start = samples[0];
        double least_slope = -infinity, most_slope = infinity;
        const auto close = [&](Point end, double last_value) {
            pieces_.push_back({start.time, start.value, last_value});
            start = end, least_slope = -infinity, most_slope = infinity;
        };
        ++output_time;
        for (std::size_t i = 1; i < samples.size(); ++i) {
            const Point previous = samples[i - 1], point = samples[i];
            if (is_unsplittable(previous, point) &&
                std::abs(point.value - previous.value) > slack(point.value)) {
                close(point, previous.value);
            } else {
                const double slope = (point.value - start.value) / (point.time - start.time);
                if (slope < least_slope || slope > most_slope) close(previous, previous.value);
                const double width = point.time - start.time, rise = point.value - start.value;
                least_slope = std::max(least_slope, (rise - slack(point.value)) / width);
                most_slope = std::min(most_slope, (rise + slack(point.value)) / width);
                if (point.time == *output_time) close(point, point.value);
            }
            if (point.time == *output_time && i + 1 < samples.size()) ++output_time;
        }
    }

    const BatchFunction& rate_;
    const double accuracy_;
    Pacer& pacer_;
    double sampled_ = 0, small_rate_ = 0, finest_ = 0, end_value_ = 0;
    std::vector<Curve::Piece> pieces_;
};

void check_repeats(Tabulator& tabulator, double period) {
    // Irrational offsets keep the probes away from jumps at round times.
    constexpr std::size_t probes = 64;
    std::vector<double> times;
    for (const double cycle : {0.0, 1.0, 5.0})
        for (std::size_t i = 0; i < probes; ++i)
            times.push_back(period * (cycle + (static_cast<double>(i) + 1 / pi) / probes));
    const std::vector<Point> samples = tabulator.sample(times);
    double largest = 0;
    for (const Point& point : samples) largest = std::max(largest, point.value);
    for (std::size_t i = probes; i < samples.size(); ++i) {
        const Point first = samples[i % probes], later = samples[i];
        if (std::abs(first.value - later.value) > 1e-5 * largest)
            throw InvalidArgument("arrivals must repeat with period " + text(period) + ", got " +
                                  text(first.value) + " at time " + text(first.time) + " and " +
                                  text(later.value) + " at time " + text(later.time));
    }
}

}  // namespace

Curve tabulate(const BatchFunction& rate, const std::vector<double>& times, double accuracy,
               bool periodic, Pacer& pacer) {
    Tabulator tabulator(rate, accuracy, pacer);
    if (periodic) check_repeats(tabulator, times.back());
    const std::size_t steps = times.size() - 1;
    const std::size_t cells = std::max(least_cells_per_step, (least_cells + steps - 1) / steps);
    const std::size_t batch = std::max<std::size_t>(1, cells_per_batch / cells);
    for (std::size_t first = 0; first < steps; first += batch)
        tabulator.add(times, first, std::min(steps, first + batch), cells);
    return tabulator.finish(times.back(), periodic);
}

}  // namespace lossq::detail
