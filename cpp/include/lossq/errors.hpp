#pragma once

#include <lossq/export.h>

#include <stdexcept>

namespace lossq {

/// Bad input. The message names the argument, its value and what is allowed.
class LOSSQ_API InvalidArgument : public std::invalid_argument {
public:
    using std::invalid_argument::invalid_argument;
};

/// A job past one of the size limits.
class LOSSQ_API LimitExceeded : public InvalidArgument {
public:
    using InvalidArgument::InvalidArgument;
};

/// A solver could not meet its tolerance.
class LOSSQ_API ConvergenceError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// A progress callback asked to stop.
class LOSSQ_API Cancelled : public std::runtime_error {
public:
    Cancelled() : std::runtime_error("cancelled by the progress callback") {}
};

}  // namespace lossq
