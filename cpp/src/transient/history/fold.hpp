// In a repeating cycle, a stay of k periods plus a remainder weighs on the station like a stay of
// just the remainder, plus k cycles' worth of admissions that are always there. Folding turns an
// unbounded past, however heavy the tail, into one period of it.
#pragma once

#include "model/stay_law.hpp"

namespace lossq::detail {

/// Replaces a part of a survival function by that of the remainder, in (0, period].
/// Returns the part's share of the mean number of whole periods.
double fold(Panels& continuous, double period);
double fold(Atoms& atoms, double period);

}  // namespace lossq::detail
