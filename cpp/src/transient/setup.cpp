#include "transient/setup.hpp"

#include <map>

namespace lossq::detail {

Setup::Setup(const Problem& problem, Method method, double tolerance, Pacer& pacer)
    : method_(method), traits_(shared_traits(method)) {
    if (!has_memory()) return;
    std::map<const StayLaw*, std::shared_ptr<const StayKernel>> built;
    for (const Problem::Stream& stream : problem.streams) {
        auto& kernel = built[stream.stay.get()];
        if (!kernel)
            kernel = std::make_shared<const StayKernel>(
                *stream.stay, problem.span.periodic ? problem.span.length : 0, tolerance);
        kernels_.push_back(kernel);
        cohorts_.emplace_back(stream, *kernel, problem.span, tolerance, pacer);
        pacer.pulse(5e4);
    }
}

}  // namespace lossq::detail
