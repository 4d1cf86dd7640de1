#include "linked/scope.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace lossq::detail {

Scope::Scope(const Topology& topology, std::vector<std::size_t> scope_axes,
             const std::vector<std::vector<std::size_t>>& requests_by_stream, Traffic& traffic)
    : axes(std::move(scope_axes)) {
    const auto sizes_of = [&](std::size_t stream) {
        Sizes sizes{};
        for (std::size_t side = 0; side < axes.size(); ++side)
            sizes[side] = topology.streams[stream].size_on(axes[side]);
        return sizes;
    };
    std::map<std::size_t, std::size_t> member_of, intake_of;
    for (const std::size_t axis : axes)
        for (const std::size_t stream : topology.axes[axis].streams) {
            if (!member_of.emplace(stream, members.size()).second) continue;
            members.push_back({stream, sizes_of(stream)});
            for (const std::size_t request : requests_by_stream[stream]) intake_of[request];
        }

    const auto inflow = [&](Traffic::Kind kind, const Topology::Feed& feed, std::size_t stream,
                            const double& mean) {
        Outside outside{&mean, {}, feed.probability};
        for (std::size_t side = 0; side < axes.size(); ++side)
            if (const auto witness = topology.witness(stream, axes[side]))
                outside.given[side] = &traffic.profiles[{kind, feed.from, axes[side], *witness}];
        return outside;
    };
    for (auto& [index, position] : intake_of) {
        position = intakes.size();
        const Topology::Request& request = topology.requests[index];
        Intake& intake = intakes.emplace_back();
        intake.request = index, intake.member = member_of[request.stream];
        intake.freed = request.origin ? sizes_of(*request.origin) : Sizes{};
        intake.external = request.origin ? nullptr : &traffic.external[request.stream];
        for (const Topology::Feed& feed : request.endings)
            if (member_of.count(feed.from))
                intake.endings.push_back({member_of[feed.from], feed.probability});
            else
                intake.inflows.push_back(
                    inflow(Traffic::Kind::ending, feed, feed.from, traffic.ending[feed.from]));
        for (const Topology::Feed& feed : request.refusals)
            if (intake_of.count(feed.from))
                intake.refusals.push_back({intake_of.at(feed.from), feed.probability});
            else
                intake.inflows.push_back(inflow(Traffic::Kind::refusal, feed,
                                                topology.requests[feed.from].stream,
                                                traffic.refused[feed.from]));
        for (const Topology::Hold& hold : topology.streams[request.stream].holds) {
            if (std::count(axes.begin(), axes.end(), hold.axis) > 0) continue;
            Outside gate{&traffic.closed[{index, hold.axis}], {}, 1};
            for (std::size_t side = 0; side < axes.size(); ++side)
                if (topology.are_paired(axes[side], hold.axis))
                    gate.given[side] =
                        &traffic.profiles[{Traffic::Kind::closure, index, axes[side], hold.axis}];
            intake.gates.push_back(gate);
        }
    }
}

}  // namespace lossq::detail
