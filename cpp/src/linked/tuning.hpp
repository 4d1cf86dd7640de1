// The tuned numbers of `chain` on linked pools.
#pragma once

#include <cstddef>
#include <cstdint>

namespace lossq::detail::linked {

// Which pairs get a joint chain. More pairs see more of the dependence, and each costs the same.

/// An axis is paired with its strongest neighbours until it has this many.
inline constexpr std::size_t usual_neighbours = 3;
/// In a group of more than `few_axes`, links by way of a third axis only make up this many.
inline constexpr std::size_t least_neighbours = 2, few_axes = 6;
/// A hub is also paired with those that have too few, up to this many.
inline constexpr std::size_t most_neighbours = 64;
/// How much a unit of traffic ties two axes, by the kind of link.
inline constexpr double tie_by_sharing = 4, tie_by_overflow = 8, tie_by_then = 1,
                        tie_by_second_overflow = 1;
/// Links are ranked before anything is solved, as if every stream lost this share.
inline constexpr double assumed_blocking = 0.3;
inline constexpr int ranking_sweeps = 10;

// The cells of a pair's chain. Its cost is the cells of one axis times the cube of the other's.

inline constexpr std::size_t fine_cells = 40;
inline constexpr std::size_t coarse_cells = 12;
/// A group of no more than `few_pairs` can afford this many in place of the coarse cells.
inline constexpr std::size_t medium_cells = 17;
inline constexpr std::size_t few_pairs = 2;
/// A larger need jumps over many cells, which widens the band, so its axis always has coarse ones.
inline constexpr std::int64_t largest_short_jump = 4;
/// Two such axes get no pair if they have more sizes than this, or either has more states.
inline constexpr std::size_t most_long_sizes = 8, most_long_states = 200;
/// A cell's greatest width, in standard deviations of a Poisson count. The first to fit is used.
inline constexpr double coarseness_ladder[] = {0, 0.125, 0.18, 0.25, 0.35, 0.5, 0.7, 1, 1.4, 2};
/// At a coarseness of 1, cells widen by this share of their distance from a cut. Under 1/2.
inline constexpr double widening = 0.34;
/// The standard deviations that the wanted cells span.
inline constexpr double spread_of_a_pool = 8;
/// On a fine axis, or one without limit, this share of the wanted cells are the lowest counts by
/// themselves. Past them a cell widens with each count by at most this, over the wanted cells.
inline constexpr double single_share = 0.5, growth_past_singles = 6;
/// Rounds of proportional fitting, for a flow from a third pool. More hardly move the answer.
inline constexpr int fitting_rounds = 2;
/// How fast the pairs of a fixed population are drawn to their axes, against its turnover. Less
/// lets them drift apart, and more slows the passes within a step.
inline constexpr double pull_per_turnover = 1;

// The window of counts that hold probability, in multiples of the march's accuracy.

/// Less probability than this is dropped.
inline constexpr double negligible = 1e-5;
/// With more than this at an edge, the step is solved again on a wider window.
inline constexpr double crowded = 1e-3;

// The iteration between the chains within a step.

/// The error that it may leave, in multiples of the march's accuracy.
inline constexpr double settled = 0.3;
/// Under overload an error in blocking is a far larger one in admissions, whose noise keeps the
/// steps short. So it counts this much per multiple of what the stream carries, past a mild one.
inline constexpr double gain_per_overload = 50, mild_overload = 2, most_gain = 2e3;
/// After so many passes a shorter step is cheaper than going on.
inline constexpr int most_passes = 20;
/// At a jump no step can be shortened, and loops of stays of no length may settle slowly.
inline constexpr int most_instant_passes = 1000;
/// The nanoseconds that a pass spends on a chain, however few its states.
inline constexpr double effort_per_chain = 1000;
/// No pass is trusted to cut the error by more than this.
inline constexpr double best_contraction = 0.2;

/// Overflow rarer than this share of its source is too faint to resolve, so its blocking fades
/// into the chance that the pool is full. Smaller shares cost steps.
inline constexpr double faint_overflow = 1e-4;

/// A pause of fixed length hands each ripple in the retrials round again, and the march's counting
/// of departures sharpens it. So its hazard is averaged over this share of the pause.
inline constexpr double pause_smoothing = 0.1;

/// Weighs a default against probabilities, where they are all zero or noise.
inline constexpr double trace = 1e-13;

}  // namespace lossq::detail::linked
