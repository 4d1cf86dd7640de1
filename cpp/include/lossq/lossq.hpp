// The whole C++ interface.
#pragma once

#include <lossq/build_info.hpp>
#include <lossq/errors.hpp>
#include <lossq/model.hpp>
#include <lossq/names.hpp>
#include <lossq/occupancy.hpp>
#include <lossq/plan.hpp>
#include <lossq/replay.hpp>
#include <lossq/simulate.hpp>
#include <lossq/solve.hpp>
#include <lossq/span.hpp>
#include <lossq/stationary.hpp>
#include <lossq/sweep.hpp>
#include <lossq/tradeoff.hpp>
#include <lossq/verdict.hpp>
