#include "capi/boundary.hpp"

#include <cstdio>
#include <new>

#include "support/checks.hpp"

namespace lossq::capi {
namespace {

// A fixed buffer, so that reporting a failure cannot fail.
thread_local char last_error[1024] = "";

lossq_status keep(lossq_status status, const char* message) noexcept {
    std::snprintf(last_error, sizeof last_error, "%s", message);
    return status;
}

}  // namespace

lossq_status current_failure() noexcept {
    try {
        throw;
    } catch (const NullPointer& error) {
        return keep(LOSSQ_NULL_POINTER, error.what());
    } catch (const LimitExceeded& error) {
        return keep(LOSSQ_LIMIT_EXCEEDED, error.what());
    } catch (const InvalidArgument& error) {
        return keep(LOSSQ_INVALID_ARGUMENT, error.what());
    } catch (const ConvergenceError& error) {
        return keep(LOSSQ_NO_CONVERGENCE, error.what());
    } catch (const Cancelled&) {
        return keep(LOSSQ_CANCELLED, lossq_status_message(LOSSQ_CANCELLED));
    } catch (const std::bad_alloc&) {
        return keep(LOSSQ_OUT_OF_MEMORY, lossq_status_message(LOSSQ_OUT_OF_MEMORY));
    } catch (const std::exception& error) {
        return keep(LOSSQ_INTERNAL_ERROR, error.what());
    } catch (...) {
        return keep(LOSSQ_INTERNAL_ERROR, lossq_status_message(LOSSQ_INTERNAL_ERROR));
    }
}

std::size_t checked_count(const char* name, const void* values, std::int64_t count) {
    detail::check_whole(std::string("the count of ") + name, static_cast<double>(count), 0, 2e9);
    if (count > 0 && !values) throw NullPointer(name);
    return static_cast<std::size_t>(count);
}

std::size_t checked_index(const char* name, std::int64_t index, std::size_t count) {
    if (index < 0 || static_cast<std::size_t>(index) >= count)
        detail::refuse(name, static_cast<double>(index),
                       "at least 0, and less than " + std::to_string(count));
    return static_cast<std::size_t>(index);
}

}  // namespace lossq::capi

const char* lossq_status_message(lossq_status status) {
    switch (status) {
        case LOSSQ_OK: return "success";
        case LOSSQ_INVALID_ARGUMENT: return "invalid argument";
        case LOSSQ_NULL_POINTER: return "null pointer";
        case LOSSQ_LIMIT_EXCEEDED: return "past a size limit";
        case LOSSQ_NO_CONVERGENCE: return "the tolerance could not be met";
        case LOSSQ_CANCELLED: return "cancelled by a callback";
        case LOSSQ_OUT_OF_MEMORY: return "out of memory";
        case LOSSQ_INTERNAL_ERROR: return "internal error";
        default: return "unknown status";
    }
}

const char* lossq_last_error(void) { return lossq::capi::last_error; }

const char* lossq_version(void) { return lossq::version(); }

int32_t lossq_version_number(void) { return LOSSQ_VERSION_NUMBER; }
