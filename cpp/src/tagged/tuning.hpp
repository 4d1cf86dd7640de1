// The tuned numbers of the tagged closure, and of the waits that follow from it.
#pragma once

#include <cstddef>

namespace lossq::detail::tagged {

// ---- The phases of a stay (coxian.cpp) ----
/// Each phase adds about a sixth to the time of a step. Four follow most shapes.
inline constexpr std::size_t fitted_phases = 4;
/// Regular stays need one over their SCV. With this many, fixed stays wait 7% too long.
inline constexpr std::size_t most_phases = 20;
/// Fewer phases do if they are within this share of the stay's transform.
inline constexpr double close_fit = 4e-3;
/// The error of the table that is fitted to.
inline constexpr double stay_table_error = 2e-4;

// ---- A step (tagged_*.cpp) ----
/// Passes stop when the rates would move the state by this many accuracies: over a short step, and
/// over a long one. A step that needs more passes is shortened.
inline constexpr double settled_accuracies = 0.3, stiff_accuracies = 0.01;
inline constexpr int most_passes = 60;
/// So is one that widens the states this often, since poor rates can drive a line far out.
inline constexpr int most_widenings = 8;
/// Passes are extrapolated after this many, or at once where a step is this stiff: its width over
/// that and a stay together, roughly.
inline constexpr int plain_passes = 2;
inline constexpr double least_stiffness = 0.5;
/// The history takes only rates, so it hears of those who start together with this lag, as a share
/// of a stay. Less is truer to their ages, and takes more steps.
inline constexpr double report_lag = 0.02;
/// Those in a growing line are younger than in a steady one, as if servers came faster by this
/// share of its growth. That is 1 while few give up, and 1/2 once a time-out sets its length.
inline constexpr double youth_of_growth = 0.7;
/// Their ages follow with a lag of this share of a wait.
inline constexpr double lag_of_ages = 0.25;
/// With priorities, the classes of the servers are this much as alike as if the higher ones were
/// Poisson in number, and half that behind a short line. More makes the lowest wait too long.
inline constexpr double likeness = 0.42, short_line = 4;
/// The search for a stationary state goes on for this many mean stays, in steps that grow so fast.
inline constexpr double stays_to_steady = 1e8, steady_step_growth = 3;
/// It ends sooner if so many steps have failed.
inline constexpr int most_failures = 12;

// ---- Patience (patience.cpp) ----
/// The error of its table, in accuracies, and at least.
inline constexpr double patience_accuracies = 2, finest_patience = 1e-6;
/// Rates of giving up are worked out at capacities whose logarithms are this far apart.
inline constexpr double capacity_spacing = 0.2;
/// They are held level through stages of a wait: this many over the root of the accuracy, within
/// these bounds. Each stage costs a step for each arrival that is followed. A patience that varies
/// needs fewer, by one plus this many times its SCV, up to an SCV of 1.
inline constexpr double stages_per_root = 0.23, fewest_stages = 4, most_stages = 400,
                        stages_spared = 3;

// ---- Following arrivals (waits/) ----
/// How fast a departure's echo fades is read from the stay's transform at this factor on either
/// side of one over the wait. It is at most the next number times that, and times the rate of
/// service.
inline constexpr double echo_range = 2, fastest_fading = 4;
/// The error of a step of one wait is the accuracy over the share delayed, and at most this.
inline constexpr double coarsest_wait = 3e-3;
/// A step of a wait spans at most this many steps of the march, or this share of the wait so far.
/// The pool is averaged over it, from one sample to so many steps.
inline constexpr std::size_t nodes_per_wait_step = 8, nodes_per_sample = 4;
inline constexpr double share_per_wait_step = 0.3;
/// A panel of five followed arrivals spans this many, or a wait. It is halved, up to so many times,
/// while three of them miss the other two by this many accuracies.
inline constexpr std::size_t nodes_per_panel = 24;
inline constexpr int most_halvings = 10;
inline constexpr double panel_accuracies = 12;
/// Under this share of its waits, a miss is the noise of following them.
inline constexpr double narrowest_panel = 0.1;
/// A miss of the mean wait counts for this much of its share.
inline constexpr double panel_wait_weight = 0.15;

}  // namespace lossq::detail::tagged
