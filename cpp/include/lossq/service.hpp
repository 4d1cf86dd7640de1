#pragma once

#include <lossq/export.h>

#include <cstdint>
#include <lossq/rate.hpp>
#include <memory>
#include <optional>
#include <vector>

namespace lossq {

namespace detail {
struct StayLaw;
}

/// The parameters of a phase-type distribution; `generator` is square and row-major.
struct PhaseTypeParameters {
    std::vector<double> initial;
    std::vector<double> generator;
};

/// A distribution of service times. Immutable and cheap to copy.
/// `scv` is the variance over the squared mean; an `scv` of zero is deterministic.
class LOSSQ_API Service {
public:
    static Service exponential(double mean);
    static Service deterministic(double mean);
    static Service erlang(double mean, std::int64_t phases);
    /// Two exponential phases, of which the faster carries `fast_share` of the mean.
    static Service hyperexponential(double mean, double scv, double fast_share = 0.5);
    static Service lognormal(double mean, double scv);
    static Service gamma(double mean, double scv);
    static Service weibull(double mean, double scv);
    static Service phase_type(const PhaseTypeParameters& parameters);
    /// Observed stays, equally likely unless `weights` says otherwise.
    static Service empirical(const std::vector<double>& samples,
                             const std::vector<double>& weights = {});
    static Service mixture(const std::vector<double>& weights,
                           const std::vector<Service>& components);
    /// `services[i]` for those admitted from `times[i]` on. `mean`, `scv` and `survival` pool the
    /// parts by `weights`, or else by how long each holds (without a period, equally).
    static Service by_arrival(const std::vector<double>& times,
                              const std::vector<Service>& services,
                              std::optional<double> period = {},
                              const std::vector<double>& weights = {});
    /// Matches all three figures: each half of it is half of a log-normal.
    static Service quartiles(double lower, double median, double upper);
    /// Stays spread evenly between `edges[i]` and `edges[i + 1]`, in proportion to `weights[i]`.
    static Service histogram(const std::vector<double>& edges, const std::vector<double>& weights);
    /// Any continuous distribution, given P(stay > x) and its mean. The function is not kept.
    static Service from_survival(const BatchFunction& survival, double mean);

    /// Every stay times `factor`.
    Service scaled(double factor) const;
    /// Every stay with a fixed time added, such as cleaning.
    Service with_turnaround(double turnaround) const;

    double mean() const;
    double scv() const;
    double survival(double x) const;

private:
    friend struct detail::Access;
    explicit Service(detail::StayLaw law);

    std::shared_ptr<const detail::StayLaw> law_;
};

/// A phase-type distribution with the first two or three `moments` of `service`, pooled if it
/// depends on the time of arrival.
LOSSQ_API PhaseTypeParameters fit_phase_type(const Service& service, std::int64_t moments = 2);

}  // namespace lossq
