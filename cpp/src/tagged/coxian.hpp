#pragma once

#include <map>
#include <mutex>
#include <vector>

#include "model/stay_law.hpp"

namespace lossq::detail {

/// Phases in a row, entered at the first. Each is left for the next, or to end the stay.
struct Coxian {
    std::vector<double> exit, onward;  // rates
    double mean = 0;

    std::size_t size() const { return exit.size(); }
    /// The Laplace transform of its survival function.
    double transform(double z) const;
    /// The chance of each phase, for a stay that is met at a random moment or after `elapsed`.
    std::vector<double> equilibrium() const;
    std::vector<double> after(const std::vector<double>& elapsed) const;
};

/// The shapes of the stays that last any time, each fitted once, from any number of threads.
class CoxianFits {
public:
    const Coxian& of(const std::shared_ptr<const StayLaw>& law);

private:
    std::mutex mutex_;
    std::map<std::shared_ptr<const StayLaw>, Coxian> fitted_;
};

}  // namespace lossq::detail
