#include "gil.hpp"

#include <chrono>
#include <thread>
#include <utility>

namespace bindings {
namespace {

/// Set while this thread has let go of the GIL. Python cannot look it up once it has exited.
thread_local PyThreadState* paused_state = nullptr;

/// Python's C functions throw nothing, so only the end of the thread can unwind out of `work`.
template <class Work>
void or_sleep_for_ever(Work work) {
    struct Sleeper {
        bool unwinding = true;
        ~Sleeper() {
            while (unwinding) std::this_thread::sleep_for(std::chrono::hours(1));
        }
    } sleeper;
    work();
    sleeper.unwinding = false;
}

// Out of line, since a compiler may drop the clean-ups inside a function that cannot throw.
PYBIND11_NOINLINE void resume(PyThreadState* state) {
    or_sleep_for_ever([&] { PyEval_RestoreThread(state); });
}

}  // namespace

GilReleased::GilReleased() { paused_state = PyEval_SaveThread(); }

GilReleased::~GilReleased() { resume(std::exchange(paused_state, nullptr)); }

GilHeld::GilHeld() : resumed_(std::exchange(paused_state, nullptr)) {
    if (resumed_)
        resume(resumed_);
    else
        or_sleep_for_ever([&] { before_ = PyGILState_Ensure(); });
}

GilHeld::~GilHeld() {
    if (resumed_)
        paused_state = PyEval_SaveThread();
    else
        PyGILState_Release(before_);
}

pybind11::object call(const pybind11::object& function, const pybind11::object& argument) {
    PyObject* result = nullptr;
    or_sleep_for_ever([&] { result = PyObject_CallOneArg(function.ptr(), argument.ptr()); });
    if (!result) throw pybind11::error_already_set();
    return pybind11::reinterpret_steal<pybind11::object>(result);
}

}  // namespace bindings
