#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "model/curve.hpp"
#include "model/panels.hpp"
#include "model/phase_law.hpp"

namespace lossq::detail {

struct GammaLaw {
    double shape, scale;
};
struct LogNormalLaw {
    double log_mean, log_sd;
};
struct WeibullLaw {
    double shape, scale;
};
using PhaseTypeLaw = std::shared_ptr<const PhaseEvolution>;
using TabulatedLaw = std::shared_ptr<const Panels>;

/// Visited with one overload for each kind and no catch-all, so that a missed one does not compile.
using ContinuousLaw = std::variant<GammaLaw, LogNormalLaw, WeibullLaw, PhaseTypeLaw, TabulatedLaw>;

/// A law as phases. They are counted before they are built, since there may be too many.
struct PhaseForm {
    double count;
    std::function<PhaseLaw()> build;
};

/// Nothing if the law is not phase-type.
std::optional<PhaseForm> phase_form(const ContinuousLaw& law);

/// A stay of exactly `value`, with probability `weight`.
struct Atom {
    double value, weight;
};

/// Atoms in rising order, each value once.
class Atoms {
public:
    Atoms() = default;
    explicit Atoms(std::vector<Atom> atoms);

    const std::vector<Atom>& all() const { return atoms_; }
    bool empty() const { return atoms_.empty(); }
    /// The weight of the atoms above `x`.
    double above(double x) const;
    /// The value below which all but `tail` of the weight lies; the inverse of `above`.
    double with_tail(double tail) const;

private:
    std::vector<Atom> atoms_;
    std::vector<double> weight_from_{0.0};
};

/// Every distribution, inside: a mixture of continuous parts and atoms.
struct StayLaw {
    struct Part {
        double weight;
        ContinuousLaw law;
    };

    std::string name;
    double mean, scv;
    std::vector<Part> parts;
    Atoms atoms;

    /// If stays depend on the time of admission: their laws, which the fields above pool, and the
    /// index of the one that holds at each time.
    std::vector<std::shared_ptr<const StayLaw>> by_arrival = {};
    std::shared_ptr<const Curve> part_index = nullptr;

    /// The law of those admitted at `time`, which may be before 0.
    const StayLaw& admitted_at(double time) const {
        return part_index ? *by_arrival[static_cast<std::size_t>(part_index->at(time))] : *this;
    }

    double continuous_survival(double x) const;
    double survival(double x) const { return continuous_survival(x) + atoms.above(x); }
    /// The chance that one admitted `elapsed` before time 0 is still there.
    double outlasting(double elapsed) const { return admitted_at(-elapsed).survival(elapsed); }
    double third_moment() const;

    /// The continuous part as polynomials.
    Panels continuous_panels(double accuracy = finest_fit) const;
};

/// One table for `continuous(x) + atoms.above(x)`.
Panels with_atoms(const Panels& continuous, const Atoms& atoms);

}  // namespace lossq::detail
