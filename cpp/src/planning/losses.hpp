#pragma once

#include <vector>

#include "model/record.hpp"
#include "planning/requirements.hpp"

namespace lossq::detail {

/// Requests for servers, each counted once however many streams it tries, and those that leave.
struct Requests {
    /// `streams` are those of a model or of a problem.
    template <class Streams>
    void add(const Streams& streams, std::size_t k, double offered, double lost) {
        if (streams[k].needs.empty()) return;
        made += offered, leaving += lost * leaving_share(streams[k].overflow);
        for (const Link& link : streams[k].overflow)
            if (!streams[link.stream].needs.empty()) made -= lost * link.probability;
    }

    double made = 0, leaving = 0;
};

/// What the request's measure makes of one run.
class Losses {
public:
    /// The peak of `turned_away` is read from the record's trace.
    Losses(const Problem& problem, const Requirements& requirements, const Record& record);

    double of_stream(std::size_t shift, std::size_t stream) const {
        return of_streams_[shift * streams_ + stream];
    }
    double of_target(std::size_t shift, const Target& target) const {
        return target.stream ? of_stream(shift, *target.stream) : turned_away_[shift];
    }

    /// The most by which any target is missed in any shift; at most 0 if all are met.
    double shortfall() const { return shortfall_; }

private:
    std::size_t streams_;
    std::vector<double> of_streams_, turned_away_;
    double shortfall_ = -1;
};

}  // namespace lossq::detail
