// The tuned numbers of the tagged closure, and of the waits that follow from it.
#pragma once

#include <cstddef>

namespace lossq::detail::tagged {

// ---- The phases of a stay (coxian.cpp) ----
/// Each phase adds about a sixth to the time of a step. Four follow most shapes.
inline constexpr std::size_t fitted_phases = 4;
/// Regular stays need one over their SCV. With this many, fixed stays wait 5% too long.
inline constexpr std::size_t most_phases = 20;
/// Fewer phases do if they are within this share of the stay's transform.
inline constexpr double close_fit = 4e-3;
/// The error of the table that is fitted to.
inline constexpr double stay_table_error = 2e-4;

// ---- A step (tagged_chain.cpp) ----
/// Passes stop when the rates would move the state by this many accuracies. A step that needs more
/// passes is shortened.
inline constexpr double settled_accuracies = 0.3;
inline constexpr int most_passes = 30;
/// The history takes only rates, so it hears of those who start together over this share of a
/// stay. Less is truer to their ages, and takes more steps.
inline constexpr double batch_share_of_stay = 0.1;
/// The search for a stationary state goes on for this many mean stays, in steps that grow so fast.
inline constexpr double stays_to_steady = 1e8, steady_step_growth = 3;

// ---- Patience (patience.cpp) ----
/// The error of its table, in accuracies, and at least.
inline constexpr double patience_accuracies = 2, finest_patience = 1e-6;
/// Rates of giving up are worked out at so many capacities to a doubling.
inline constexpr double capacities_per_doubling = 4;
/// They are held level through stages of a wait: this many over the root of the accuracy, within
/// these bounds. Each stage costs a step for each arrival that is followed.
inline constexpr double stages_per_root = 0.2, fewest_stages = 6, most_stages = 200;

// ---- Following arrivals (wait_law.cpp, wait_curves.cpp) ----
/// The error of a step of one wait is the accuracy over the share delayed, and at most this.
inline constexpr double coarsest_wait = 3e-3;
/// A step of a wait spans at most this many steps of the march, over which the pool is averaged.
inline constexpr std::size_t nodes_per_wait_step = 8;
/// A panel of five followed arrivals spans at most this many. It is halved, up to so many times,
/// while three of them miss the other two by this many accuracies.
inline constexpr std::size_t nodes_per_panel = 24;
inline constexpr int most_halvings = 10;
inline constexpr double panel_accuracies = 12;

}  // namespace lossq::detail::tagged
