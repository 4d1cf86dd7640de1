// The horizon, period and step of a run, for a caller who leaves some of them out.
#pragma once

#include <lossq/export.h>

#include <lossq/model.hpp>
#include <lossq/plan.hpp>
#include <optional>
#include <vector>

namespace lossq {

/// What a caller gives, or what a model's file states.
struct SpanSettings {
    std::optional<double> horizon = {}, period = {}, step = {};
};

struct RunSpan {
    double length, step;
    bool periodic;
};

/// What is `given` holds. Otherwise the length is the `stated` horizon, or the stated period if the
/// model repeats with it, or the shortest period that its rates, stays and servers share. If none
/// of them changes, the cycle is the steady state, and lasts for the longest mean stay.
/// The step is the stated one if that suits the length, and otherwise `default_step`.
LOSSQ_API RunSpan choose_span(const Model& model, const SpanSettings& given = {},
                              const SpanSettings& stated = {});

/// The same for a sweep, whose cycle must suit the servers of every choice.
LOSSQ_API RunSpan choose_sweep_span(const Model& model,
                                    const std::vector<std::vector<Servers>>& choices,
                                    const SpanSettings& given = {},
                                    const SpanSettings& stated = {});

/// The request with its horizon, period and step chosen in the same way. Its cycle must suit the
/// shifts and the pools that keep their servers.
LOSSQ_API PlanRequest with_span(PlanRequest request, const Model& model,
                                const SpanSettings& given = {}, const SpanSettings& stated = {});

/// The shortest period that a model's rates and stays share, if they have one. It is 0 if they
/// never change.
LOSSQ_API std::optional<double> demand_period(const Model& model);

/// A step that divides `length`, and follows every cycle and table of the model. A rate function is
/// sampled for this, unless `was_function` marks its stream as one from `Model::sampled`.
LOSSQ_API double default_step(const Model& model, double length,
                              const std::vector<bool>& was_function = {});

/// The shortest `default_step` of the models.
LOSSQ_API double default_batch_step(const std::vector<Model>& models, double horizon);

/// `default_step`, if a swing of the model could fall between outputs that are `step` apart.
LOSSQ_API std::optional<double> finer_step(const Model& model, double length, double step,
                                           const std::vector<bool>& was_function = {});

}  // namespace lossq
