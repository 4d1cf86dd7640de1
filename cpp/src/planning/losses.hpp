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
    /// The peak of `turned_away` is read from the record's trace, and those of waits from its
    /// outputs.
    Losses(const Problem& problem, const Requirements& requirements,
           const std::vector<Servers>& servers, const Record& record);

    double of_stream(std::size_t shift, std::size_t stream) const {
        return of_streams_[shift * streams_ + stream];
    }
    double of_target(std::size_t shift, const Bound& target) const;

    /// The most by which any target is missed in any shift; at most 0 if all are met.
    double shortfall() const { return shortfall_; }

private:
    void add_peaks(const Problem& problem, const Requirements& requirements, const Result& result);

    std::size_t streams_, pools_;
    std::vector<double> of_streams_, late_, waits_;  // shifts by streams
    std::vector<double> utilisation_;                // shifts by pools
    std::vector<double> turned_away_;
    double shortfall_ = -1;
};

}  // namespace lossq::detail
