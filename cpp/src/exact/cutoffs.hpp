#pragma once

#include <cstdint>
#include <vector>

#include "model/problem.hpp"

namespace lossq::detail {

/// Makes a chain finite. A stream that nothing can refuse gets a pool of its own, whose refusals
/// are then exactly the customers whom the cut mistreats, and so a bound on the error. A
/// long line likewise gets a smaller room.
class Cutoffs {
public:
    explicit Cutoffs(const Problem& problem);

    /// The problem with those pools added after its own, and nobody needing an unlimited one.
    Problem bounded() const;
    bool is_cut(std::size_t stream) const { return room_[stream] > 0; }
    void widen(std::size_t stream);
    /// Where the cuts lie, for a message. Empty if there are none.
    std::string describe() const;

private:
    void set_room(std::size_t stream, double room);

    const Problem& problem_;
    std::vector<double> room_;  // in line, or besides those present at the start; 0 if not cut
};

}  // namespace lossq::detail
