#include "support/graph.hpp"

#include <utility>

namespace lossq::detail {

/// Kosaraju's two searches, without recursion since a path may be long.
StrongComponents::StrongComponents(const std::vector<std::vector<std::size_t>>& next)
    : of_node(next.size(), next.size()) {
    const std::size_t count = next.size();
    std::vector<bool> seen(count);
    std::vector<std::size_t> finished;
    std::vector<std::vector<std::size_t>> previous(count);
    std::vector<std::pair<std::size_t, std::size_t>> path;  // a node, and its edges followed
    for (std::size_t root = 0; root < count; ++root) {
        if (!seen[root]) seen[root] = true, path.emplace_back(root, 0);
        while (!path.empty()) {
            const std::size_t node = path.back().first, edge = path.back().second++;
            if (edge == next[node].size()) {
                finished.push_back(node), path.pop_back();
                continue;
            }
            const std::size_t to = next[node][edge];
            previous[to].push_back(node);
            if (!seen[to]) seen[to] = true, path.emplace_back(to, 0);
        }
    }
    for (auto root = finished.rbegin(); root != finished.rend(); ++root) {
        if (of_node[*root] == count) {
            of_node[*root] = members.size();
            members.emplace_back();
            std::vector<std::size_t> found = {*root};
            for (std::size_t done = 0; done < found.size(); ++done)
                for (const std::size_t from : previous[found[done]])
                    if (of_node[from] == count)
                        of_node[from] = of_node[*root], found.push_back(from);
        }
        members[of_node[*root]].push_back(*root);
    }
}

}  // namespace lossq::detail
