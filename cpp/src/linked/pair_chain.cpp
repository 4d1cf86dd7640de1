#include "linked/pair_chain.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "linked/tuning.hpp"
#include "support/numbers.hpp"

namespace lossq::detail {

PairChain::PairChain(const Topology& topology, Scope scope, std::array<CoarseAxis*, 2> sides,
                     Traffic& traffic)
    : topology_(topology),
      scope_(std::move(scope)),
      sides_(sides),
      traffic_(traffic),
      members_(scope_.members.size()),
      intakes_(scope_.intakes.size()) {
    for (std::size_t m = 0; m < members_.size(); ++m) {
        members_[m].endings = wanted(Traffic::Kind::ending, scope_.members[m].stream);
        shares_streams_ |= is_shared(m);
    }
    for (std::size_t i = 0; i < intakes_.size(); ++i) {
        intakes_[i].refusals = wanted(Traffic::Kind::refusal, scope_.intakes[i].request);
        intakes_[i].closures = wanted(Traffic::Kind::closure, scope_.intakes[i].request);
    }
    for (std::size_t side = 0; side < 2; ++side) {
        const Scope& own = sides_[side]->chain().scope();
        for (std::size_t m = 0; m < members_.size(); ++m)
            for (std::size_t there = 0; there < own.members.size(); ++there)
                if (own.members[there].stream == scope_.members[m].stream)
                    members_[m].on_side[side] = there;
        for (std::size_t i = 0; i < intakes_.size(); ++i)
            for (std::size_t there = 0; there < own.intakes.size(); ++there)
                if (own.intakes[there].request == scope_.intakes[i].request)
                    intakes_[i].on_side[side] = there;
    }
}

PairChain::Profiles PairChain::wanted(Traffic::Kind kind, std::size_t index) {
    return {traffic_.wanted({kind, index, scope_.axes[0], scope_.axes[1]}),
            traffic_.wanted({kind, index, scope_.axes[1], scope_.axes[0]})};
}

void PairChain::publish(const Field& field, const Profiles& profiles) const {
    for (std::size_t side = 0; side < 2; ++side)
        if (profiles[side]) weights_.condition(field, side, *profiles[side]);
}

bool PairChain::is_shared(std::size_t member) const {
    return scope_.members[member].size[0] > 0 && scope_.members[member].size[1] > 0;
}

/// Whether sums and differences of the members' needs can make these two counts. If one stream
/// takes 1 of both and another 2 of the second, the counts never differ by an odd number.
bool PairChain::can_reach(std::int64_t row_count, std::int64_t column_count) const {
    // Euclid's algorithm on the rows leaves one step that moves them, and one that does not.
    Scope::Sizes slanted{};
    std::int64_t level = 0;
    for (const Scope::Member& member : scope_.members) {
        Scope::Sizes other = member.size;
        while (other[0] != 0) {
            const std::int64_t times = slanted[0] / other[0];
            slanted = std::exchange(other,
                                    {slanted[0] - times * other[0], slanted[1] - times * other[1]});
        }
        level = std::gcd(level, other[1]);
    }
    const std::int64_t rest = column_count - row_count / slanted[0] * slanted[1];
    return level == 0 ? rest == 0 : rest % level == 0;
}

void PairChain::start() {
    StateBlock& state = state_.trial;
    state.reset(sides_[0]->live(), sides_[1]->live());
    for (std::size_t i = 0; i < state.rows.size(); ++i)
        for (std::size_t j = 0; j < state.columns.size(); ++j) {
            const Range row = sides_[0]->counts_in(i), column = sides_[1]->counts_in(j);
            // The chain could never leave such a state.
            if (row.size() == 1 && column.size() == 1 && !can_reach(row.first, column.first))
                continue;
            state.row(i)[j] = sides_[0]->probability()[i] * sides_[1]->probability()[j];
        }
    const double total = sum_of(state.values);
    for (double& value : state.values) value = share(value, total);
    state_.accept();
}

void PairChain::remap(std::size_t side) {
    const std::vector<CoarseAxis::Overlap>& overlaps = sides_[side]->overlaps();
    const Range cells{overlaps.front().to, overlaps.back().to};
    StateBlock old = state_.nodes[0], &state = state_.nodes[0];
    const Range before = side == 0 ? old.rows : old.columns;
    state.reset(side == 0 ? cells : old.rows, side == 0 ? old.columns : cells);
    for (const CoarseAxis::Overlap& overlap : overlaps) {
        if (overlap.from < before.first || overlap.from > before.last) continue;
        const auto from = static_cast<std::size_t>(overlap.from - before.first),
                   to = static_cast<std::size_t>(overlap.to - cells.first);
        for (std::size_t j = 0; side == 0 && j < old.columns.size(); ++j)
            state.row(to)[j] += overlap.share * old.row(from)[j];
        for (std::size_t i = 0; side == 1 && i < old.rows.size(); ++i)
            state.row(i)[to] += overlap.share * old.row(i)[from];
    }
}

void PairChain::spread_mix(std::size_t member, std::size_t side, Field& field) const {
    const double* const number = sides_[side]->mix(members_[member].on_side[side]);
    const std::size_t width = weights_.columns();
    field.resize(weights_.weights().size());
    for (std::size_t i = 0; i < weights_.rows(); ++i)
        if (side == 0)
            std::fill_n(&field[i * width], width, number[i]);
        else
            std::copy_n(number, width, &field[i * width]);
}

/// Of u on one side and v on the other, the c who hold both satisfy the product form's
/// (u - c)(v - c) / c = (mean u - c)(mean v - c) / (mean c), which is exact when one side has no
/// other streams. Each side's own mix then splits c and the rest.
void PairChain::count_shared() {
    const std::size_t cells = weights_.weights().size(), width = weights_.columns();
    std::array<double, 2> shared_mean{}, shared_size{}, alone_mean{};
    std::array<Profile, 2> shared, alone;  // servers by cell
    for (std::size_t side = 0; side < 2; ++side) {
        shared[side].assign(sides_[side]->live().size(), 0.0);
        alone[side] = shared[side];
        for (std::size_t m = 0; m < members_.size(); ++m) {
            const auto size = static_cast<double>(scope_.members[m].size[side]);
            if (size == 0) continue;
            const std::size_t there = members_[m].on_side[side];
            const double count = sides_[side]->chain().count(there) + linked::trace;
            (is_shared(m) ? shared_size : alone_mean)[side] += size * count;
            if (is_shared(m)) shared_mean[side] += count;
            Profile& held = (is_shared(m) ? shared : alone)[side];
            for (std::size_t cell = 0; cell < held.size(); ++cell)
                held[cell] += size * sides_[side]->mix(there)[cell];
        }
        shared_size[side] /= shared_mean[side];
    }
    const double odds = alone_mean[0] / shared_size[0] * alone_mean[1] / shared_size[1] /
                        std::sqrt(shared_mean[0] * shared_mean[1]);
    // The side with less else on it knows the shared streams best.
    const std::size_t teller = alone_mean[1] / shared_size[1] < alone_mean[0] / shared_size[0];
    std::array<Field, 2> both, rest;  // as factors on each side's own mix
    for (std::size_t side = 0; side < 2; ++side) both[side].resize(cells), rest[side].resize(cells);
    for (std::size_t i = 0; i < weights_.rows(); ++i)
        for (std::size_t j = 0; j < width; ++j) {
            const double u = (shared[0][i] + alone[0][i]) / shared_size[0],
                         v = (shared[1][j] + alone[1][j]) / shared_size[1], b = u + v + odds;
            const double c = share(2 * u * v, b + std::sqrt(std::max(0.0, b * b - 4 * u * v)));
            for (std::size_t side = 0; side < 2; ++side) {
                const std::size_t cell = side == 0 ? i : j;
                const double others = std::max(0.0, (side == 0 ? u : v) - c) * shared_size[side];
                both[side][i * width + j] = share(c * shared_size[side], shared[side][cell]);
                rest[side][i * width + j] =
                    share(others, (alone_mean[side] > 0 ? alone : shared)[side][cell]);
            }
        }
    for (std::size_t side = 0; side < 2; ++side) stray_[side].assign(cells, 0.0);
    for (std::size_t m = 0; m < members_.size(); ++m) {
        const Scope::Sizes& size = scope_.members[m].size;
        const std::size_t own = is_shared(m) ? teller : size[0] == 0;
        spread_mix(m, own, members_[m].ending);
        for (std::size_t cell = 0; cell < cells; ++cell)
            members_[m].ending[cell] *= (is_shared(m) ? both : rest)[own][cell];
        for (std::size_t side = 0; is_shared(m) && side < 2; ++side) {
            if (alone_mean[side] > 0) continue;
            spread_mix(m, side, scratch_);
            const double hazard =
                traffic_.hazard[scope_.members[m].stream] * static_cast<double>(size[side]);
            for (std::size_t cell = 0; cell < cells; ++cell)
                stray_[side][cell] += hazard * scratch_[cell] * rest[side][cell];
        }
    }
}

void PairChain::read() {
    weights_.read(state_.trial, sides_[0]->probability(), sides_[1]->probability());
    if (shares_streams_) count_shared();
    for (std::size_t m = 0; m < members_.size(); ++m) {
        Member& member = members_[m];
        if (!shares_streams_) spread_mix(m, scope_.members[m].size[0] == 0, member.ending);
        const double hazard = traffic_.hazard[scope_.members[m].stream];
        for (double& value : member.ending) value *= hazard;
        publish(member.ending, member.endings);
    }
}

std::array<std::size_t, 2> PairChain::open_cells(std::size_t intake) const {
    std::array<std::size_t, 2> open{weights_.rows(), weights_.columns()};
    for (std::size_t side = 0; side < 2; ++side)
        if (scope_.members[scope_.intakes[intake].member].size[side] > 0)
            open[side] = sides_[side]->cells_up_to(
                sides_[side]->chain().limit(intakes_[intake].on_side[side]));
    return open;
}

void PairChain::ask(std::size_t index) {
    const Scope::Intake& wired = scope_.intakes[index];
    Intake& intake = intakes_[index];
    Field& rate = intake.refused;
    const std::size_t cells = weights_.weights().size(), width = weights_.columns();
    rate.assign(cells, wired.external ? *wired.external : 0);
    const auto add = [&](double probability, const Field& field) {
        for (std::size_t cell = 0; cell < cells; ++cell) rate[cell] += probability * field[cell];
    };
    for (const auto& [member, probability] : wired.endings)
        add(probability, members_[member].ending);
    for (const auto& [earlier, probability] : wired.refusals)
        add(probability, intakes_[earlier].refused);
    const std::size_t own_side = scope_.members[wired.member].size[0] == 0;
    for (const Scope::Outside& inflow : wired.inflows)
        weights_.add_fitted(inflow.probability, *inflow.mean, inflow.given, own_side, rate);

    for (std::size_t side = 0; side < 2; ++side) {
        if (!intake.closures[side]) continue;
        const std::size_t open = open_cells(index)[1 - side];
        const double least = linked::trace * (sum_of(rate) + linked::trace);
        scratch_.resize(cells);
        for (std::size_t cell = 0; cell < cells; ++cell) scratch_[cell] = rate[cell] + least;
        weights_.condition(scratch_, side, asked_);
        if (side == 1) std::fill_n(scratch_.begin(), open * width, 0.0);
        for (std::size_t i = 0; side == 0 && i < weights_.rows(); ++i)
            std::fill_n(&scratch_[i * width], open, 0.0);
        Profile& closed = *intake.closures[side];
        weights_.condition(scratch_, side, closed);
        for (std::size_t cell = 0; cell < closed.size(); ++cell) closed[cell] /= asked_[cell];
    }
}

void PairChain::admit(std::size_t index) {
    const Scope::Intake& wired = scope_.intakes[index];
    Intake& intake = intakes_[index];
    const std::size_t cells = weights_.weights().size(), width = weights_.columns();
    const auto [open_rows, open_columns] = open_cells(index);
    intake.admitted.assign(cells, 0.0);
    for (std::size_t i = 0; i < open_rows; ++i)
        std::copy_n(&intake.refused[i * width], open_columns, &intake.admitted[i * width]);
    for (const Scope::Outside& gate : wired.gates) {
        scratch_.assign(cells, 0.0);
        weights_.add_fitted(1, *gate.mean, gate.given, scope_.members[wired.member].size[0] == 0,
                            scratch_);
        for (std::size_t cell = 0; cell < cells; ++cell)
            intake.admitted[cell] *= std::max(0.0, 1 - scratch_[cell]);
    }
    for (std::size_t cell = 0; cell < cells; ++cell) intake.refused[cell] -= intake.admitted[cell];
    publish(intake.refused, intake.refusals);
}

/// Arrivals and departures keep a pair's margins near those of its axes. A fixed population has
/// neither, so its pairs are drawn towards them at this rate.
double PairChain::pull_to_axes() const {
    double ending = 0, present = 0;
    for (std::size_t m = 0; m < members_.size(); ++m) {
        const auto& [stream, size] = scope_.members[m];
        if (!topology_.streams[stream].may_stay) continue;
        const std::size_t side = size[0] == 0;
        const double count = sides_[side]->chain().count(members_[m].on_side[side]);
        ending += traffic_.hazard[stream] * count, present += count;
    }
    return linked::pull_per_turnover * share(ending, present);
}

const Field& PairChain::pulled_past(double pull) {
    scratch_ = state_.past.values;
    for (std::size_t i = 0, cell = 0; i < weights_.rows(); ++i) {
        const double by_row = sides_[0]->probability()[i] / weights_.margin(0)[i];
        for (std::size_t j = 0; j < weights_.columns(); ++j, ++cell) {
            const double by_column = sides_[1]->probability()[j] / weights_.margin(1)[j];
            scratch_[cell] += pull * weights_.weights()[cell] * (by_row + by_column) / 2;
        }
    }
    return scratch_;
}

void PairChain::solve(double alpha, CellGenerator& generator) {
    generator.clear(weights_.weights().size());
    for (std::size_t m = 0; m < members_.size(); ++m) {
        const Scope::Sizes& size = scope_.members[m].size;
        generator.add({-size[0], -size[1]}, 1, members_[m].ending);
    }
    if (shares_streams_) generator.add({-1, 0}, 1, stray_[0]), generator.add({0, -1}, 1, stray_[1]);
    for (std::size_t i = 0; i < intakes_.size(); ++i) {
        const Scope::Sizes& freed = scope_.intakes[i].freed;
        const auto& [stream, size] = scope_.members[scope_.intakes[i].member];
        const double lasting = topology_.streams[stream].lasting;
        generator.add({size[0] - freed[0], size[1] - freed[1]}, lasting, intakes_[i].admitted);
        generator.add({-freed[0], -freed[1]}, -lasting, intakes_[i].admitted);
    }
    const double pull = pull_to_axes();
    generator.solve(sides_, weights_, alpha + pull,
                    pull > 0 ? pulled_past(pull) : state_.past.values, state_.trial.values);
}

double PairChain::cost() const {
    return static_cast<double>(state_.trial.values.size()) *
           (square(static_cast<double>(state_.trial.columns.size())) +
            5.0 * static_cast<double>(intakes_.size()));
}

}  // namespace lossq::detail
