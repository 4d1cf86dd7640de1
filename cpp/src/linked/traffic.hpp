#pragma once

#include <cstddef>
#include <map>
#include <tuple>
#include <vector>

namespace lossq::detail {

/// The mean of a rate or a share given each live cell of an axis.
using Profile = std::vector<double>;

/// What the chains of a linked group tell each other. Its parts never move in memory.
struct Traffic {
    enum class Kind { ending, refusal, closure };
    /// The kind, its stream or request, the axis given, and the axis whose pair with that tells.
    using Key = std::tuple<Kind, std::size_t, std::size_t, std::size_t>;

    // By stream.
    std::vector<double> external, hazard, ending;
    /// By stream: the factor on what other axes send it, which keeps a fixed population whole.
    std::vector<double> top_up;
    // By request.
    std::vector<double> refused;
    /// By request and axis: the chance that the axis has no room for it.
    std::map<std::pair<std::size_t, std::size_t>, double> closed;

    /// Only those that some chain asks for.
    std::map<Key, Profile> profiles;

    Profile* wanted(const Key& key) {
        const auto found = profiles.find(key);
        return found == profiles.end() ? nullptr : &found->second;
    }
};

}  // namespace lossq::detail
