// Giving up and taking back the GIL, safely even while Python exits.
//
// Before Python 3.14, a daemon thread that wants the GIL after that is ended by unwinding its
// stack. That aborts the process at the first destructor or `catch (...)` on the way, as with
// pybind11's own guards. Here such a thread sleeps until the process ends, as it does from 3.14.
#pragma once

#include <pybind11/pybind11.h>

namespace bindings {

/// Lets go of the GIL for its lifetime.
class GilReleased {
public:
    GilReleased();
    ~GilReleased();
    GilReleased(const GilReleased&) = delete;
    GilReleased& operator=(const GilReleased&) = delete;
};

/// Holds the GIL for its lifetime, on any thread, whether or not that has it already.
class GilHeld {
public:
    GilHeld();
    ~GilHeld();
    GilHeld(const GilHeld&) = delete;
    GilHeld& operator=(const GilHeld&) = delete;

private:
    PyThreadState* resumed_;
    PyGILState_STATE before_{};
};

/// Calls Python code, which may itself let go of the GIL.
pybind11::object call(const pybind11::object& function, const pybind11::object& argument);

template <class Work>
auto without_gil(Work work) {
    const GilReleased released;
    return work();
}

}  // namespace bindings
