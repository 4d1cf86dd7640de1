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
    /// A heavy atom repeats a jump in admissions as a jump in departures, at which the march
    /// restarts. It steps across those of the light ones.
    std::optional<AtomKernel> heavy, light;
    /// The share of stays that last any time at all.
    double lasting = 0;
    /// The mean number of whole periods that folding took out of a stay.
    double whole_cycles = 0;
    /// The heavy atoms.
    std::vector<Atom> echoes;
};

}  // namespace lossq::detail
