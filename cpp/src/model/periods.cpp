#include "model/periods.hpp"

#include <algorithm>
#include <cmath>
#include <lossq/span.hpp>

#include "model/access.hpp"
#include "model/stream_checks.hpp"
#include "support/checks.hpp"

namespace lossq::detail {
namespace {

/// A shared period is looked for up to this multiple of the longest. More finds cycles so long that
/// a horizon would serve better.
constexpr int most_multiples = 12;
/// Periods may be out by this share, as single-precision ones are.
constexpr double period_rounding = 2e-7;

std::string field_of(const std::string& owner, const std::string& field) {
    return owner.empty() ? field : owner + ": " + field;
}

}  // namespace

Periods::Periods(const Model& model) : model_(model) {
    for (const Stream& stream : model.streams()) {
        const std::string owner = if_named("stream", stream.name);
        if (const auto& rate = Access::curve(stream.arrivals))
            add_curve(owner, "arrivals", *rate);
        else
            function_ = field_of(owner, "arrivals");
        if (const auto& parts = Access::law(stream.service)->part_index)
            add_curve(owner, "service", *parts);
    }
}

void Periods::add(double period) {
    const auto place = std::lower_bound(periods_.begin(), periods_.end(), period);
    if (place == periods_.end() || *place != period) periods_.insert(place, period);
}

void Periods::add_servers(std::size_t pool, const Servers& servers) {
    add_curve(if_named("pool", model_.pools()[pool].name), "servers", *Access::curve(servers));
}

void Periods::add_curve(const std::string& owner, const std::string& field, const Curve& curve) {
    if (curve.is_constant()) return;
    if (curve.period() > 0)
        add(curve.period());
    else
        one_off_ = field_of(owner, field);
}

bool Periods::repeat_with(double period) const {
    return one_off_.empty() && std::all_of(periods_.begin(), periods_.end(), [&](double own) {
               const double rounds = period / own;
               return std::abs(rounds - std::round(rounds)) <= period_rounding * rounds;
           });
}

std::optional<double> Periods::shared() const {
    if (!one_off_.empty() || !function_.empty()) return {};
    if (periods_.empty()) return 0;
    for (int multiple = 1; multiple <= most_multiples; ++multiple)
        if (repeat_with(multiple * periods_.back())) return multiple * periods_.back();
    return {};
}

double Periods::chosen(std::optional<double> stated) const {
    if (stated && repeat_with(*stated)) return *stated;
    if (const std::optional<double> period = shared()) {
        if (*period > 0) return *period;
        double longest_stay = 0;
        for (const Stream& stream : model_.streams())
            longest_stay = std::max(longest_stay, stream.service.mean());
        return longest_stay;
    }
    if (!one_off_.empty())
        throw InvalidArgument(one_off_ +
                              " is a table that never repeats, so the model has no cycle; run it "
                              "over a horizon, or give the table a period");
    if (!function_.empty())
        throw InvalidArgument(function_ +
                              " is a function, whose period is not known; run it over a horizon, "
                              "or give the period with which it repeats");
    std::string list;
    for (const double period : periods_) list += (list.empty() ? "" : ", ") + text(period);
    throw InvalidArgument("the periods " + list +
                          " share no short cycle; run the model over a horizon, or give a period "
                          "that is a multiple of each");
}

}  // namespace lossq::detail

std::optional<double> lossq::demand_period(const Model& model) {
    return detail::Periods(model).shared();
}
