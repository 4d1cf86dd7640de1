#include "exact/numbering.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "support/checks.hpp"

namespace lossq::detail {
namespace {

/// A chain that is too large is counted to the end for the message, if it takes no more nodes.
constexpr double most_nodes_just_to_count = 1e6;
constexpr std::size_t no_place = SIZE_MAX;

/// The nodes of one slot, as rows: one for each set of free servers in which no customer fits,
/// running up from there a customer at a time.
class Layer {
public:
    using Free = std::vector<std::int64_t>;
    struct Location {
        std::size_t row, room;
    };
    struct Row {
        Free least;
        std::size_t length = 0;
    };

    /// Before the first slot: one node, and no pool in use.
    Layer() : rows{{{}, 1}} {}

    /// Follows the pools of `earlier` that are still needed, and those that `needs` adds.
    Layer(const Layer& earlier, const std::vector<Need>& needs, std::size_t slot,
          const std::vector<std::size_t>& last_slot, const std::vector<std::int64_t>& capacity) {
        for (std::size_t i = 0; i < earlier.pools_.size(); ++i)
            if (last_slot[earlier.pools_[i].index] >= slot)
                pools_.push_back({earlier.pools_[i].index, i, 0, 0});
        for (const Need& need : needs) {
            auto pool = std::find_if(pools_.begin(), pools_.end(), [&](const LayerPool& each) {
                return each.index == need.pool;
            });
            if (pool == pools_.end())
                pool = pools_.insert(pool, {need.pool, no_place, capacity[need.pool], 0});
            pool->need = need.servers;
        }
        free_.resize(pools_.size());
    }

    /// Where a node of the earlier layer leads. The row is made, or lengthened, to hold it.
    Location reach(const Layer& earlier, Location from) {
        std::int64_t room = INT64_MAX;
        for (std::size_t i = 0; i < pools_.size(); ++i) {
            const LayerPool& pool = pools_[i];
            free_[i] = pool.before == no_place ? pool.capacity : earlier.free(from, pool.before);
            if (pool.need > 0) room = std::min(room, free_[i] / pool.need);
        }
        for (std::size_t i = 0; i < pools_.size(); ++i) free_[i] -= room * pools_[i].need;
        const auto [found, is_new] = row_of_.try_emplace(free_, rows.size());
        if (is_new) rows.push_back({free_});
        const Location place{found->second, static_cast<std::size_t>(room)};
        rows[place.row].length = std::max(rows[place.row].length, place.room + 1);
        return place;
    }

    std::vector<Row> rows;

private:
    struct LayerPool {
        std::size_t index, before;  // `before` is its place in the earlier layer
        std::int64_t capacity, need;
    };

    std::int64_t free(Location place, std::size_t i) const {
        return rows[place.row].least[i] + static_cast<std::int64_t>(place.room) * pools_[i].need;
    }

    std::vector<LayerPool> pools_;
    std::map<Free, std::size_t> row_of_;
    Free free_;
};

}  // namespace

Numbering::Numbering(const std::vector<std::vector<Need>>& needs,
                     const std::vector<std::int64_t>& capacity, double most)
    : nodes_(1), slots_(needs.size()) {
    std::vector<std::size_t> last_slot(capacity.size());
    for (std::size_t slot = 0; slot < slots_; ++slot)
        for (const Need& need : needs[slot]) last_slot[need.pool] = slot;

    Layer earlier;
    std::vector<double> paths = {1};  // the ways to get to each node of the earlier layer
    std::vector<std::size_t> first_node = {0};
    for (std::size_t slot = 0; slot < slots_; ++slot) {
        Layer layer(earlier, needs[slot], slot, last_slot, capacity);
        std::vector<Layer::Location> places;
        double count = 0;
        for (std::size_t row = 0; row < earlier.rows.size(); ++row)
            for (std::size_t room = 0; room < earlier.rows[row].length; ++room) {
                const Layer::Location place = layer.reach(earlier, {row, room});
                count += paths[places.size()] * static_cast<double>(place.room + 1);
                places.push_back(place);
            }
        std::vector<std::size_t> begin = {0};
        for (const Layer::Row& row : layer.rows) begin.push_back(begin.back() + row.length);
        const std::size_t first = nodes_.size();
        const bool is_last = slot + 1 == slots_;
        if (is_last || static_cast<double>(first + begin.back()) > most_nodes_just_to_count ||
            count > 1e280)
            check_limit(count, most, is_last ? "states" : "or more states",
                        "use method 'chain' or simulate, or raise max_states");

        std::vector<double> reached(begin.back());
        for (std::size_t i = 0; i < places.size(); ++i) {
            const std::size_t node = begin[places[i].row] + places[i].room;
            nodes_[first_node.back() + i].next = first + node;
            reached[node] += paths[i];
        }
        for (std::size_t row = 0; row < layer.rows.size(); ++row) {
            for (std::size_t node = begin[row + 1]; --node > begin[row];)
                reached[node - 1] += reached[node];
            for (std::uint32_t room = 0; room < layer.rows[row].length; ++room)
                nodes_.push_back({0, room, 0});
        }
        first_node.push_back(first);
        paths = std::move(reached), earlier = std::move(layer);
    }

    // The last slot leads back to node 0, which stands for the one way to fill no slots.
    root_ = nodes_[0].next, nodes_[0].ways = 1;
    first_node.push_back(nodes_.size());
    for (std::size_t slot = slots_; slot > 0; --slot)
        for (std::size_t node = first_node[slot]; node < first_node[slot + 1]; ++node)
            nodes_[node].ways = nodes_[nodes_[node].next].ways +
                                (nodes_[node].room > 0 ? nodes_[node - 1].ways : 0);
}

std::size_t Numbering::index(const std::vector<std::int64_t>& counts) const {
    std::size_t result = 0;
    const Node* node = &nodes_[root_];
    for (const std::int64_t count : counts) {
        result += node->ways - (node - count)->ways;
        node = &nodes_[(node - count)->next];
    }
    return result;
}

std::vector<std::int64_t> Numbering::counts(std::size_t index) const {
    std::vector<std::int64_t> result(slots_);
    const Node* node = &nodes_[root_];
    for (std::int64_t& count : result) {
        const Node* const taken =
            std::partition_point(node - node->room, node,
                                 [&](const Node& each) { return each.ways < node->ways - index; });
        count = node - taken;
        index -= node->ways - taken->ways;
        node = &nodes_[taken->next];
    }
    return result;
}

}  // namespace lossq::detail
