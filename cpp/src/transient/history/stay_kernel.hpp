#pragma once

#include <optional>
#include <vector>

#include "transient/history/atom_kernel.hpp"
#include "transient/history/smooth_kernel.hpp"

namespace lossq::detail {

/// One law of stays, prepared for convolution.
struct StayKernel {
    /// With a `period`, stays are folded into one cycle. `rate` bounds the arrivals.
    StayKernel(const StayLaw& law, double period, double rate, double tolerance);

    Integrals at(double lag, double nudge) const;

    std::optional<SmoothKernel> smooth;
    std::optional<AtomKernel> atoms;
    /// The share of stays that last any time at all.
    double lasting = 0;
    /// The mean number of whole periods that folding took out of a stay.
    double whole_cycles = 0;
    /// Atoms heavy enough to repeat a jump in admissions as a jump in departures.
    std::vector<Atom> echoes;
};

}  // namespace lossq::detail
