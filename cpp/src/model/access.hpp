#pragma once

#include <lossq/rate.hpp>
#include <lossq/service.hpp>
#include <memory>
#include <utility>

#include "model/curve.hpp"
#include "model/stay_law.hpp"

namespace lossq::detail {

/// Opens the public value types to the solvers.
struct Access {
    /// Null for a rate given as a function.
    static const std::shared_ptr<const Curve>& curve(const Rate& rate) { return rate.curve_; }
    static Rate rate(Curve curve) { return Rate(std::move(curve)); }
    static const BatchFunction& function(const Rate& rate) { return rate.function_; }
    static const std::shared_ptr<const Curve>& curve(const Servers& servers) {
        return servers.curve_;
    }
    static const std::shared_ptr<const StayLaw>& law(const Service& service) {
        return service.law_;
    }
};

}  // namespace lossq::detail
