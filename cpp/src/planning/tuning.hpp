// The tuned numbers of planning. None of them decides whether a solved answer meets its target.
#pragma once

#include <cstddef>

namespace lossq::detail::planning {

// The first guess.

/// Cells of time per mean stay, and their bounds. Finer follows peaks better, at a quadratic cost.
inline constexpr double cells_per_stay = 4, fewest_cells = 48, most_cells = 512;
/// The share of stays whose further course is spread evenly, in place of being followed.
inline constexpr double unfollowed_tail = 1e-3;

// Trials.

/// The default tolerance is at most this share of the smallest target. Finer costs time, and
/// coarser blurs one server into the next.
inline constexpr double tolerance_per_target = 0.1;
/// A draft that misses by fewer tolerances than this is solved again in full. More costs solves,
/// and less risks a plan with a server to spare.
inline constexpr double close_call = 1;
/// Drafts write no more outputs than this. Their totals and peaks do not depend on outputs.
inline constexpr double most_draft_outputs = 2000;
/// Trials that fail to solve, one after another, before more servers are no longer the cure.
inline constexpr int most_unsolved = 6;
/// Losses below this share of their target count as equal, so that noise has no slope.
inline constexpr double negligible_loss = 1e-3;

/// A miss of a mean wait counts for this much of its share of the limit, beside misses of shares.
inline constexpr double wait_miss_weight = 0.1;
/// With a line, every so many shifts try a server less in one trial. Closer ones blur each other.
inline constexpr std::size_t probe_spacing = 3;

// Trials by simulation.

/// About a second's work. Four times as much halves the noise, which can move a plan by a server.
inline constexpr double events_per_trial = 1e7, fewest_replications = 8, most_replications = 1e5;
/// With shifts, a step this many times the default is too coarse, and costs a second run.
inline constexpr double coarse_tallies = 1.5;
/// A warm-up lasts so many longest stays, and so many memories, up to this many stays.
inline constexpr double warm_up_stays = 20, warm_up_memories = 3, longest_warm_up_stays = 3000;

// Aiming and raising.

/// Rounds of the secant method. Three are usual; pools or shifts that interact take them all.
inline constexpr int most_aims = 16;
/// Bounds on the secant's correction of an advised change. Wider is quicker, and less steady.
inline constexpr double least_gain = 0.3, most_gain = 4;
/// How the least raise grows from round to round. More gets there sooner, with more to drop after.
inline constexpr double raise_growth = 1.2;
/// By then a raise is past the limit on servers.
inline constexpr int most_raises = 120;
/// Bounds on one advised change, as multiples of the servers: advice from far away is poor.
inline constexpr double most_advised_growth = 10, blind_cut = 0.8;
/// A line's figure is put down to at most this many times the load that fills its servers.
inline constexpr double most_implied_overload = 1.5;
/// Streams that together lose less than this share of a target on `turned_away` are not pressed.
inline constexpr double minor_losses = 0.1;

// Trading between pools.

/// A trade is tried if it is predicted to miss by less than this share of one server's effect.
/// More finds what curvature hides, for more drafts.
inline constexpr double trade_doubt = 0.35;
/// A trade that saves nothing must cut the loss by this share of one server's effect, or noise
/// could move servers about for ever.
inline constexpr double least_tie_gain = 0.03;
/// A trade ends after this many such ties, since pools that are alike would tie all the way.
inline constexpr int most_idle_ties = 2;
/// A trade grows by this share of its size. Less finds more of what rounding allows, more slowly.
inline constexpr double trade_growth = 0.2;
/// Trades among three pools are cubic in number, so they are tried only up to this many pools.
inline constexpr std::size_t most_pools_for_triples = 8;
/// The trades tried from one set of slopes, beyond one for each pool.
inline constexpr std::size_t extra_trades = 12;
/// Rounds of trades that may save nothing, in the hope of making room for one that does.
inline constexpr int most_idle_rounds = 2;
/// Trading stops after this many drafts, and this many more for each pool.
inline constexpr std::size_t trade_drafts = 600, trade_drafts_per_pool = 10;

/// At the end, the cheaper capacities nearby are ranked by the slopes: at most this many, and this
/// many servers away. Then this many of the best are tried.
inline constexpr double most_neighbours = 2e4, farthest_neighbour = 3;
inline constexpr std::size_t neighbours_tried = 16;
/// A neighbour is left untried if the slopes have it miss its target by more than this share.
inline constexpr double neighbour_doubt = 0.03;

// The trade-off.

/// It goes this many strides each way, and a stride is this share of a standard deviation of the
/// number busy: wide enough to show the curve's bend, at one solve a row.
inline constexpr int tradeoff_strides = 3;
inline constexpr double tradeoff_stride = 1.0 / 8;

// The verdict.

/// A miss by more standard errors than this is real. One true plan in 40 that sits on its target is
/// accused; more would let real misses pass.
inline constexpr double verdict_noise = 2;
/// Among many noisy moments, the highest is about this many standard errors above the true peak.
inline constexpr double peak_bias = 2;
/// The noise of a wait at one moment is taken as that of one in so many parts of the run.
inline constexpr double independent_parts = 50;
/// Each correction costs a plan and a simulation, and one nearly always does.
inline constexpr int most_corrections = 6;

// Sweeps.

/// Fewer sizes than this are all solved, since interpolation would spare too few.
inline constexpr std::size_t fewest_to_interpolate = 16;
/// One size in this many is solved at first. Wider spacing leans harder on the error estimate.
inline constexpr std::size_t first_spacing = 7;
/// The solved sizes behind an interpolated one, and behind the rougher one that checks it.
inline constexpr std::size_t fine_points = 6, rough_points = 4;
/// How far those two may differ, in tolerances. The finer is several times nearer than that.
inline constexpr double interpolation_agreement = 0.5;
/// Shares are interpolated by their logarithms down to this, in tolerances. Lower keeps small
/// losses in proportion, and lets the solver's noise in them call for more solves.
inline constexpr double faintest_share = 1e-5;

}  // namespace lossq::detail::planning
