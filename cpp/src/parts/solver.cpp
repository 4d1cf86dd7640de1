#include "parts/solver.hpp"

#include <algorithm>
#include <utility>

#include "demand/blend.hpp"
#include "exact/run.hpp"
#include "methods/groups.hpp"
#include "model/lines.hpp"
#include "model/stream_checks.hpp"
#include "support/checks.hpp"

namespace lossq::detail {
namespace {

/// The latest drafts of a part are kept, since a full solve can go on from one. More costs only
/// memory.
constexpr std::size_t kept_drafts = 4;
/// So are its latest records: as many as hold this many outputs of the whole, within these bounds.
/// The fewest are those of a search's best servers and of its trial.
constexpr std::size_t kept_outputs = 2'000'000, fewest_kept = 2, most_kept = 32;

/// The pools that nobody needs go with the first.
std::vector<Part> parts_to_solve(const Problem& problem) {
    std::vector<Part> parts = connected_parts(problem);
    std::vector<std::size_t>& first = parts.front().pools;
    for (std::size_t pool = 0; pool < problem.pools.size(); ++pool)
        if (problem.pools[pool].streams.empty()) first.push_back(pool);
    std::sort(first.begin(), first.end());
    return parts;
}

/// Failures that name no stream say which part they are from.
template <class Work>
auto in_part(const Problem& problem, const Part& part, Work work) {
    const auto named = [&](const std::exception& error) {
        const std::size_t k = part.streams.front();
        return label("stream", problem.streams[k].name, k) +
               (part.streams.size() > 1 ? " and those joined to it: " : ": ") + error.what();
    };
    try {
        return work();
    } catch (const ConvergenceError& error) {
        throw ConvergenceError(named(error));
    } catch (const LimitExceeded& error) {
        throw LimitExceeded(named(error));
    }
}

/// Copies a part's columns into a table of the whole, which has as many rows.
template <class Value>
void place(const std::vector<Value>& own, const Part& part, std::vector<Value>& whole,
           std::size_t columns) {
    const std::size_t width = part.streams.size(), rows = own.size() / width;
    whole.resize(rows * columns);
    for (std::size_t i = 0; i < width; ++i)
        for (std::size_t row = 0; row < rows; ++row)
            whole[row * columns + part.streams[i]] = own[row * width + i];
}

/// Leaves out what `complete_blend` derives.
void join(const Record& own, const Part& part, Record& whole) {
    const std::size_t columns = whole.result.columns;
    for (const auto values : {&Result::blocking, &Result::present, &Result::arrival_rate,
                              &Result::departure_rate, &Result::offered, &Result::lost,
                              &Result::utilisation, &Result::peak_blocking, &Result::peak_time})
        place(own.result.*values, part, whole.result.*values, columns);
    if (!own.result.queue.empty()) {
        for (const auto curve : wait_curves)
            place(own.result.*curve, part, whole.result.*curve, columns);
        for (const auto total : wait_totals)
            place(own.result.*total, part, whole.result.*total, columns);
        place(own.result.queue, part, whole.result.queue, columns);
    }
    place(own.tallies, part, whole.tallies, columns);
    if (!own.trace.time.empty()) whole.part_traces.push_back({part.streams, own.trace});
}

}  // namespace

void check_exact_parts(const Problem& problem, std::optional<std::int64_t> max_states) {
    const std::vector<Part> parts = parts_to_solve(problem);
    if (parts.size() == 1) return check_exact_applies(problem, max_states);
    for (const Part& part : parts)
        in_part(problem, part, [&] { check_exact_applies(part_of(problem, part), max_states); });
}

Solver::Solver(const Problem& problem, const SolveOptions& options, Runs runs, Pacer& pacer)
    : method_(options.method),
      max_states_(options.max_states),
      runs_(runs),
      parts_(parts_to_solve(problem)),
      memories_(parts_.size()) {
    StayKernels kernels(problem, parts_, checked_tolerance(options));
    for (const Part& part : parts_)
        solvers_.emplace_back(part_of(problem, part), options, kernels, pacer);
}

Record Solver::solve(std::size_t part, const Problem& own, const Staffing& staffing,
                     const Watch& watch, Pacer& pacer, Rigour rigour) const {
    Recent<LevelSolver::Drafts>& recent = memories_[part].drafts;
    if (rigour == Rigour::checked) {
        const auto kept = recent.find(staffing);
        LevelSolver::Drafts drafts = kept ? *kept : LevelSolver::Drafts();
        return solvers_[part].run(own, watch, pacer, rigour, drafts);
    }
    const auto drafts = std::make_shared<LevelSolver::Drafts>();
    Record record = solvers_[part].run(own, watch, pacer, rigour, *drafts);
    recent.keep(staffing, drafts, kept_drafts);
    return record;
}

std::shared_ptr<const Record> Solver::recall_or_solve(std::size_t part, const Problem& whole,
                                                      const Watch& watch, Pacer& pacer,
                                                      Rigour rigour) const {
    const Staffing staffing(whole, parts_[part]);
    Memory& memory = memories_[part];
    Recent<Record>& recent = rigour == Rigour::draft ? memory.drafted : memory.checked;
    if (auto known = recent.find(staffing)) return known;

    Watch own = watch;
    if (watch.observer)
        own.observer = [&](Occupancy seen) {
            seen.station = parts_[part].pools[seen.station];
            watch.observer(seen);
        };
    const auto record = std::make_shared<const Record>(in_part(whole, parts_[part], [&] {
        return solve(part, part_of(whole, parts_[part]), staffing, own, pacer, rigour);
    }));
    const std::size_t room = kept_outputs / (whole.times.size() * whole.streams.size());
    if (runs_ == Runs::many)
        recent.keep(staffing, record, std::clamp(room, fewest_kept, most_kept));
    return record;
}

Record Solver::run(const Problem& problem, const Watch& watch, Pacer& pacer, Rigour rigour) const {
    if (parts_.size() == 1) return solve(0, problem, {problem, parts_[0]}, watch, pacer, rigour);

    // No refusal waits for the parts before it to be solved.
    if (method_ == Method::exact)
        check_exact_parts(problem, max_states_);
    else
        check_method_applies(method_, problem);
    Record whole{problem.blank_result()};
    for (std::size_t part = 0; part < parts_.size(); ++part) {
        Pacer own = pacer.for_share(part, parts_.size());
        join(*recall_or_solve(part, problem, watch, own, rigour), parts_[part], whole);
        pacer.end_share(part, parts_.size());
    }
    complete_blend(problem, whole.result);
    return whole;
}

}  // namespace lossq::detail
