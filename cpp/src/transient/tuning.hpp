// The tuned numbers of the march, each with what it trades. None of them decides whether a result
// is right: that is checked by comparing marches. Those of one closure stand at the top of its
// file.
#pragma once

#include <cstddef>

namespace lossq::detail::tuning {

// ---- Refining (run.cpp) ----

/// A step's error in the first march, over the tolerance. Larger is quicker, until a third march
/// is needed.
inline constexpr double first_accuracy = 0.75;
/// Where this many stays fit between jumps, errors are forgotten before they add up. The first
/// march is then coarser in proportion, by up to this factor.
inline constexpr double stays_to_forget = 2, most_coarsening = 5;
/// The worst of many errors is larger. Past this many jumps the first march is finer by this power
/// of their number, which costs less than the spot check that it usually spares.
inline constexpr double many_jumps = 1e4, caution_power = 0.2;
/// A line lets errors add up, where refusals would wipe them out. Its first march is this much
/// finer.
inline constexpr double line_caution = 2;
/// To which those who join a line are followed, in tolerances: after a draft, and otherwise.
inline constexpr double draft_wait_accuracy = 3, wait_accuracy = 0.15;
/// Coarser marches no longer err in proportion.
inline constexpr double coarsest_accuracy = 5e-3;
/// The second march is this much finer, which makes its error about a fifth as large. If the two
/// are this many tolerances apart, it is then within about a third of one.
inline constexpr double refinement = 8, agreement = 1.5;
/// After a miss by less than this factor, a smaller refinement does, with a closer agreement.
inline constexpr double near_miss = 2, small_refinement = 3, small_agreement = 0.75;
/// A spot check is finer for this many stays before each doubted moment, and must agree within this
/// many tolerances there. Past this share of the horizon, a whole finer march is as cheap.
inline constexpr double spot_lead_stays = 1.5, spot_agreement = 0.7, most_in_spots = 0.2;
inline constexpr int most_marches = 8;
/// Rounding in the history is not far below these.
inline constexpr double finest_accuracy = 1e-12, finest_tolerance = 1e-9;
/// A formula's outputs are exact, so its accuracy serves only the totals.
inline constexpr double finest_formula_tolerance = 1e-7;
/// The first march's part of the progress bar.
inline constexpr double first_march_share = 0.4;

// ---- Giving up (budget.cpp). Effort is in nanoseconds on a typical machine. ----

/// After this much, a job must be closing in on its tolerance, and on course to end in time. More
/// makes a hopeless one wait longer for its error.
inline constexpr double effort_before_judging = 1.2e9;
/// A pass's pace is known after this much, or after this share of its span.
inline constexpr double effort_to_show_pace = 3e8, share_to_show_pace = 0.5;
/// A job on course may take this much in all.
inline constexpr double effort_per_run = 1e10;
/// Once it has had this much, it may overrun by this factor, since a late refusal is the worst.
inline constexpr double effort_to_commit = 2e9, patience = 3;
/// What size adds to that, for each stream. Each is tens of times what is usual.
inline constexpr double effort_per_stream = 1e8, effort_per_output = 3e4, effort_per_jump = 1e6,
                        effort_per_rate_period = 1e6;
/// A rate that swings more often than this earns no more.
inline constexpr double most_rate_periods = 1e5;
/// Size earns more at tolerances under this one, by this power of the ratio, up to this factor.
inline constexpr double usual_tolerance = 1e-3, effort_power = 0.5, most_effort_factor = 30;
/// All the marches of a job take about this many times the first. Tolerances under the usual one
/// need more marches, by this power of the ratio.
inline constexpr double effort_in_drafts = 3, drafts_power = 0.08;
/// A march takes about this many cycles, and those in which its memory fades to the tolerance.
inline constexpr double least_cycles = 3;
/// Under this, the tolerance itself is the likely cause of a refusal.
inline constexpr double demanding_tolerance = 1e-5;
/// A gap that is still this share of an earlier one is not closing.
inline constexpr double stalled = 0.7;
/// What one stream adds to a sweep, and one term to a sum over the history.
inline constexpr double effort_per_sweep = 500, effort_per_cell = 10, effort_per_atom = 3;

// ---- Cycles (cycles.cpp, history.cpp) ----

inline constexpr double most_cycles = 32768;
/// How near its limit a last cycle must be, in tolerances: of the first march, and of a later one.
inline constexpr double draft_settled = 1, settled = 1.0 / 3;
/// Cycles this many accuracies apart may differ only by their steps, which no further cycle mends.
/// What is left then counts against the march, with this weight, and a finer one mends it.
inline constexpr double cycle_noise_accuracies = 20, unsettled_weight = 2;
/// Changes that shrink to this share a cycle add up to no more than the latest.
inline constexpr double steady_closing = 0.5;
/// A cycle's change under this share of that over many cycles is part of a drift.
inline constexpr double drift_per_cycle = 0.6;
/// A warm-up lasts at least this many memories. Too few cost a whole further cycle.
inline constexpr double warm_up_memories = 10;
/// The share of those present that may predate half of the warm-up, in tolerances.
inline constexpr double warm_up_tail = 0.3;
/// The search for that length goes up by this factor.
inline constexpr double warm_up_growth = 1.25;
/// How far blocking can move per standard deviation of the number present.
inline constexpr double blocking_per_deviation = 0.5;
/// The correction of those who span whole periods is cut when it overshoots, and then regrows.
inline constexpr double resident_gain_cut = 0.5, resident_gain_growth = 1.25;

// ---- Step widths (step_control.cpp) ----

/// The share of the allowed error that a step aims for. Higher takes fewer steps, and repeats more.
inline constexpr double aimed_error = 0.45;
/// By order. Higher orders are stable only under slower growth.
inline constexpr double most_growth[] = {0, 10, 3, 1.7, 1.35, 0};
/// The order rises once the wish to grow is within this multiple of what the higher one allows,
/// and falls when the wish is past that multiple of what its own allows.
inline constexpr double raise_order_within = 1.5, lower_order_beyond = 2.5;
/// A spell of second order first comes after this many steps without a restart, and lasts this
/// many.
inline constexpr std::size_t steps_before_damping = 512, damping_steps = 40;
/// It costs some accuracy, so only steps under this share of the rates' period get one.
inline constexpr double stuck_share = 2e-4;
/// Bounds on the cut after a rejected step. The first step's width is only a guess.
inline constexpr double gentlest_cut = 0.7, deepest_cut = 0.1, deepest_first_cut = 1e-3;
inline constexpr double cut_after_failure = 0.5;
/// This many rejections in a row mean a kink, where a high order does harm.
inline constexpr int rejections_at_kink = 2;
/// With no slope to predict by, this share of a first step's whole change counts as its error.
inline constexpr double first_step_error_share = 0.02;
/// The most that each opening step may cover, of the shortest stay and of the way to the next jump.
inline constexpr double opening_share_of_stay = 0.03, opening_share_of_gap = 0.02;
/// How much wider a step of second order can be than one of first, at usual accuracies.
inline constexpr double second_order_gain = 2.5;
/// More growth than this after the opening would magnify its rounding.
inline constexpr double most_opening_growth = 50;
/// A step stretches this far to land on a jump, which spares a sliver of a step after it.
inline constexpr double landing_stretch = 1.1;
/// Time itself is too coarse for steps under this many roundings, or this share of a stay.
inline constexpr double narrowest_in_roundings = 20, narrowest_share_of_stay = 1e-14;

// ---- A step's error (step_error.cpp, stream_scale.hpp) ----

/// An error moves blocking by less where blocking is rare, so it counts for this share at least,
/// and this much more per root of the blocking. Lower is quicker, and leaves the counts coarser.
inline constexpr double least_sensitivity = 0.12;
inline constexpr double sensitivity_per_root = 2;
/// It counts this many times where blocking can change abruptly. Too few cost a third march.
inline constexpr double abrupt_sensitivity = 3;
/// A large count takes many steps to a stay, whose errors add up. At this size they count in full.
inline constexpr double large_count = 1500;
/// Errors in rates count for less than those in counts, since they act only through them.
inline constexpr double rate_error_weight = 0.25;
/// The share of a step over which the roughness of a counted rate may last. Less lets kinks by.
inline constexpr double kink_weight = 0.5;
/// A rate's error is also judged against this share of those present, per step.
inline constexpr double moved_share = 0.03;
/// A gap between closure and history is noise up to these, in roundings and in accuracies.
inline constexpr double unseen_roundings = 100, unseen_accuracies = 0.05;
/// No step is asked to beat this many roundings of the history.
inline constexpr double attainable_roundings = 10;
/// Errors are relative down to this share of the busiest stream's count, or of one customer.
inline constexpr double faint_stream = 1e-3;
/// A share of a small count that keeps ratios defined in an empty pool, and moves no result.
inline constexpr double trace = 1e-7;

// ---- Settling a step (equations.cpp) ----

/// A step that needs more sweeps is shortened. At a jump, or without memory, that would not help.
inline constexpr int sweeps_per_step = 30, sweeps_at_jump = 5000;
/// Plain sweeps before a second try. More come nearer in a loop that few leave.
inline constexpr int sweeps_from_empty = 2000;
/// The error that sweeps may leave, in accuracies; and outright, without memory.
inline constexpr double settled_accuracies = 0.3, settled_without_memory = 1e-10;
inline constexpr double settled_by_rounding = 1e-12;
/// Feedback is taken to lose at least this much a sweep, which keeps its bound finite.
inline constexpr double least_damping = 1e-5;

// ---- The history (history/) ----

/// The error of one merge of cells, in accuracies. More keeps fewer cells.
inline constexpr double smooth_merge_accuracies = 0.05;
/// The same for cells that leave by light atoms, where the errors of merges do not add up.
inline constexpr double light_merge_accuracies = 4;
/// Cells are merged after this many more, or this share more. Sooner costs more than it saves.
inline constexpr std::size_t cells_between_merges = 12, growth_between_merges = 4;
/// The error in a survival function's table, in tolerances, and at most.
inline constexpr double table_tolerances = 1e-4, coarsest_table = 1e-7;
/// The error of pooling neighbouring atoms, in tolerances. More keeps fewer atoms.
inline constexpr double pooling_tolerances = 0.25;
/// Atoms this light may always be pooled, which bounds the cost at the finest tolerances.
inline constexpr double lightest_pool = 1.0 / 16384;
/// No pool spreads further than this, in tolerances times the mean over its weight.
inline constexpr double pool_spread_tolerances = 0.1;
/// With a line, listed stays are blurred by this share of their relative deviation, within these
/// bounds. Less leaves ripples that cost steps, and more damps true waves.
inline constexpr double blur_per_deviation = 0.4, least_blur = 0.025, most_blur = 0.12;
/// Those under this share of the mean are blurred together.
inline constexpr double blurred_together = 0.02;
/// A lighter atom's echo of a jump is cheaper to step across than to restart at.
inline constexpr double echo_weight = 0.05;
/// A peak in density times stay above this, about 0.4 over its relative width, passes bursts on.
inline constexpr double bursty_density = 2;
/// Counting departures magnifies the fastest ripples, so a stream that may get back more than this
/// share of its own departures samples their rate instead, which takes more steps.
inline constexpr double circling_share = 0.5;
/// Departures are counted over a step while rounding moves their rate by under this share. The
/// noise does not add up, whereas each change to sampling loses a few of them.
inline constexpr double counting_noise = 1e-4;

// ---- Outputs (recorder.cpp, tallies.cpp) ----

/// A gap between closure and history counts for this much, since one march shows it in full.
inline constexpr double carried_gap_weight = 0.25;
/// A window's lost share is compared in full once this many are expected in it.
inline constexpr double telling_arrivals = 1e-3;
/// Blocking of overflow is compared in full once its rate is this share of its peak.
inline constexpr double telling_overflow = 0.02;
/// Points at which a step is searched for a peak, and traced.
inline constexpr std::size_t peak_points = 16, trace_points = 4;
/// A step is searched if one of its ends reaches this share of the peak so far.
inline constexpr double near_peak = 0.8;

}  // namespace lossq::detail::tuning
