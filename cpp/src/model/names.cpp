#include <algorithm>
#include <lossq/names.hpp>
#include <map>
#include <set>

#include "model/stream_checks.hpp"
#include "support/checks.hpp"

namespace lossq {
namespace {

using namespace detail;
using NameList = std::vector<std::string>;

constexpr std::size_t most_names_shown = 12;

std::string quoted_names(const NameList& names) {
    std::string list;
    for (std::size_t i = 0; i < std::min(names.size(), most_names_shown); ++i)
        list += (i > 0 ? ", '" : "'") + names[i] + "'";
    return names.empty() ? "none" : names.size() > most_names_shown ? list + ", ..." : list;
}

template <class Member>
NameList own_names(const std::vector<Member>& members) {
    NameList names;
    for (const Member& member : members) names.push_back(member.name);
    return names;
}

/// The pools or the streams of a system that is being put together.
class NameIndex {
public:
    NameIndex(std::string kind, NameList names) : kind_(std::move(kind)), names_(std::move(names)) {
        for (std::size_t i = 0; i < names_.size(); ++i) {
            if (names_[i].empty())
                throw InvalidArgument("the name of a " + kind_ + " must not be empty");
            indices_.emplace(names_[i], i);
        }
    }

    template <class Entry, class Value>
    std::vector<Entry> numbered(const std::string& field, const ByName<Value>& given) const {
        std::vector<Entry> entries;
        for (const auto& [name, value] : given) {
            const auto found = indices_.find(name);
            if (found == indices_.end())
                throw InvalidArgument(field + " names an unknown " + kind_ + ", '" + name +
                                      "'; the " + kind_ + "s are " + quoted_names(names_));
            entries.push_back({found->second, value});
        }
        return entries;
    }

private:
    std::string kind_;
    NameList names_;
    std::map<std::string, std::size_t> indices_;
};

NameList distinct_names(NameList names, const std::string& noun, bool with_number) {
    for (std::size_t i = 0; i < names.size(); ++i)
        if (names[i].empty()) names[i] = with_number ? noun + " " + std::to_string(i + 1) : noun;
    if (std::set(names.begin(), names.end()).size() < names.size())
        for (std::size_t i = 0; i < names.size(); ++i)
            names[i] += " (" + std::to_string(i + 1) + ")";
    return names;
}

std::size_t index_among(const NameList& names, const std::string& kind, const std::string& name,
                        const std::string& argument) {
    const auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end())
        throw InvalidArgument(argument + " names '" + name + "', which is no " + kind +
                              " of the model: " + quoted_names(names));
    return static_cast<std::size_t>(found - names.begin());
}

}  // namespace

Model system_by_name(std::vector<Pool> pools, const std::vector<NamedStream>& named) {
    std::vector<Stream> streams;
    for (const NamedStream& each : named) streams.push_back(each.stream);
    const NameIndex pool_index("pool", own_names(pools)),
        stream_index("stream", own_names(streams));
    for (std::size_t k = 0; k < streams.size(); ++k)
        naming(label("stream", streams[k].name, k), [&] {
            streams[k].needs = pool_index.numbered<Need>("needs", named[k].needs);
            streams[k].then = stream_index.numbered<Link>("then", named[k].then);
            streams[k].overflow = stream_index.numbered<Link>("overflow", named[k].overflow);
        });
    return Model::system(std::move(pools), std::move(streams));
}

Names::Names(Kind kind, NameList streams, NameList pools) : kind_(kind) {
    switch (kind) {
        case Kind::system:
            streams_ = distinct_names(std::move(streams), "stream", true);
            pools_ = distinct_names(std::move(pools), "pool", true);
            return;
        case Kind::network:
            pools_ = streams_ = distinct_names(std::move(streams), "station", true);
            return;
        case Kind::multi_class: streams_ = distinct_names(std::move(streams), "class", true); break;
        case Kind::queue: streams_ = distinct_names(std::move(streams), "queue", false); break;
    }
    pools.resize(1);
    pools_ = distinct_names(std::move(pools), "servers", false);
}

Names::Names(const Model& system)
    : Names(Kind::system, own_names(system.streams()), own_names(system.pools())) {}

std::size_t Names::pool_index(const std::string& name, const std::string& argument) const {
    return index_among(pools_, "pool", name, argument);
}

std::size_t Names::stream_index(const std::string& name, const std::string& argument) const {
    return index_among(streams_, "stream", name, argument);
}

}  // namespace lossq
