#pragma once

#include <lossq/model.hpp>
#include <optional>
#include <string>
#include <vector>

#include "model/curve.hpp"

namespace lossq::detail {

/// The periods of everything that must repeat in a cycle.
class Periods {
public:
    /// Starts with those of the model's rates and stays.
    explicit Periods(const Model& model);

    void add(double period);
    void add_servers(std::size_t pool, const Servers& servers);

    /// The shortest that all share, if there is one. It is 0 if nothing changes.
    std::optional<double> shared() const;
    /// Whether all repeat with `period`. Of a rate function, only sampling it can tell.
    bool repeat_with(double period) const;
    /// `stated` if all repeat with it, and otherwise the shared one. Refuses if there is none.
    double chosen(std::optional<double> stated) const;

private:
    void add_curve(const std::string& owner, const std::string& field, const Curve& curve);

    const Model& model_;
    std::vector<double> periods_;  // rising, and distinct
    /// How errors speak of a table that never repeats, and of a rate function, if there are any.
    std::string one_off_, function_;
};

}  // namespace lossq::detail
