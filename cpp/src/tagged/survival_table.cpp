#include "tagged/survival_table.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"

namespace lossq::detail {
namespace {

// Lighter atoms are smoothed over, since each jump costs steps.
constexpr double heavy_atom = 0.02;
// In means: the first piece, the narrowest anywhere against its own end, and the farthest end.
constexpr double first_piece = 1.0 / 1024, narrowest_piece = 1.0 / 512, farthest_end = 1e9;
// The table ends where the rest of the mean is about this share of its error.
constexpr double cut_tail = 0.01;

}  // namespace

SurvivalTable::SurvivalTable(const StayLaw& law, double error) {
    for (const Atom& atom : law.atoms.all())
        if (atom.weight >= heavy_atom && atom.value > 0) jumps_.push_back(atom.value);
    auto jump = jumps_.begin();
    double begin = 0, first = law.survival(0), end = first_piece * law.mean;
    while (first * (1 + begin / law.mean) > cut_tail * error && begin < farthest_end * law.mean) {
        const bool jumps = jump != jumps_.end() && *jump <= end;
        if (jumps) end = *jump++;
        const double after = law.survival(end);
        add(law, error, begin, end, first, jumps ? law.survival(std::nextafter(end, 0.0)) : after);
        begin = end, first = after, end *= 2;
    }
    if (pieces_.empty()) add(law, error, 0, end, first, first);
}

void SurvivalTable::add(const StayLaw& law, double error, double begin, double end, double first,
                        double last) {
    const double middle = (begin + end) / 2, value = law.survival(middle);
    // A steep fall can pass through the middle of the line, and so is split too.
    const double miss =
        std::max(std::abs(value - (first + last) / 2), square(square(first - last)));
    const double weight =
        std::max(middle / law.mean, std::min(1.0, (end - begin) / (first_piece * law.mean)));
    if (miss * weight > error && end - begin > narrowest_piece * end) {
        add(law, error, begin, middle, first, value);
        return add(law, error, middle, end, value, last);
    }
    pieces_.push_back({begin, end, first, last, mean_});
    mean_ += (first + last) / 2 * (end - begin);
}

SurvivalTable::Point SurvivalTable::at(double x) const {
    const auto piece = std::partition_point(pieces_.begin(), pieces_.end(),
                                            [x](const Piece& each) { return each.end <= x; });
    if (piece == pieces_.end()) return {0, mean_};
    const double along = x - piece->begin;
    const double survival =
        piece->first + (piece->last - piece->first) * along / (piece->end - piece->begin);
    return {survival, piece->area_before + (piece->first + survival) / 2 * along};
}

double SurvivalTable::with_area(double area) const {
    const Piece& piece =
        *(std::partition_point(pieces_.begin() + 1, pieces_.end(),
                               [area](const Piece& each) { return each.area_before <= area; }) -
          1);
    const double left = area - piece.area_before,
                 slope = (piece.last - piece.first) / (piece.end - piece.begin);
    return piece.begin +
           share(2 * left,
                 piece.first + std::sqrt(std::max(0.0, square(piece.first) + 2 * slope * left)));
}

}  // namespace lossq::detail
