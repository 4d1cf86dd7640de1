#pragma once

#include <cstdint>
#include <lossq/model.hpp>
#include <vector>

namespace lossq::detail {

/// Numbers every way to put customers in slots without overfilling a pool, in dictionary order.
///
/// A node is a slot, with the servers that earlier slots leave free in the pools that matter from
/// there on. Nodes that differ by one customer of the slot lie next to each other.
class Numbering {
public:
    Numbering() = default;
    /// `needs` is per slot, and none is empty. More than `most` ways throw `LimitExceeded`.
    Numbering(const std::vector<std::vector<Need>>& needs,
              const std::vector<std::int64_t>& capacity, double most);

    std::size_t size() const { return nodes_[root_].ways; }
    std::size_t index(const std::vector<std::int64_t>& counts) const;
    std::vector<std::int64_t> counts(std::size_t index) const;

private:
    struct Node {
        std::size_t next;    // in the next slot, if this one takes no more
        std::uint32_t room;  // how many more it can take
        std::uint32_t ways;  // to fill this slot and the later ones
    };

    std::vector<Node> nodes_;
    std::size_t root_ = 0, slots_ = 0;
};

}  // namespace lossq::detail
