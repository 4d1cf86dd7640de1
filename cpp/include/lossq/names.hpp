#pragma once

#include <lossq/export.h>

#include <cstddef>
#include <cstdint>
#include <lossq/model.hpp>
#include <string>
#include <utility>
#include <vector>

namespace lossq {

template <class Value>
using ByName = std::vector<std::pair<std::string, Value>>;

/// A stream that gives its pools and its next streams by name. They replace those of `stream`.
struct NamedStream {
    Stream stream;
    ByName<std::int64_t> needs = {};
    ByName<double> then = {}, overflow = {};
};

/// `Model::system`, where every pool and stream has a name.
LOSSQ_API Model system_by_name(std::vector<Pool> pools, const std::vector<NamedStream>& streams);

/// A distinct name for each pool and each stream of a model.
class LOSSQ_API Names {
public:
    /// The way in which a model was written.
    enum class Kind { queue, multi_class, network, system };

    /// From a name for each stream, where an empty one stands for "queue", "class 2", "station 2"
    /// or "stream 2". If two are alike, all are numbered. A network's pools take the names of its
    /// stations. The pool of a queue or of classes is "servers", unless it is named.
    Names(Kind kind, std::vector<std::string> streams, std::vector<std::string> pools = {});
    explicit Names(const Model& system);

    Kind kind() const { return kind_; }
    const std::vector<std::string>& pools() const { return pools_; }
    const std::vector<std::string>& streams() const { return streams_; }

    /// An unknown name is refused as a fault in `argument`.
    std::size_t pool_index(const std::string& name, const std::string& argument = "the call") const;
    std::size_t stream_index(const std::string& name,
                             const std::string& argument = "the call") const;

private:
    Kind kind_;
    std::vector<std::string> streams_, pools_;
};

}  // namespace lossq
